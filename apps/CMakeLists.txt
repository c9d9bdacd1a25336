find_package(CLI11 REQUIRED)

add_executable(securend
    main.cc
    terminal.cc)
target_compile_definitions(securend PRIVATE SECUREND_VERSION="${PROJECT_VERSION}")
set_source_files_properties(main.cc PROPERTIES COMPILE_OPTIONS -O0)
target_link_libraries(securend PRIVATE securend-common CLI11::CLI11)
