find_package(CLI11 REQUIRED)

add_executable(securend
    calibrate.cc
    calibrate_log.cc
    demo.cc
    interrupt.cc
    keygen.cc
    main.cc
    run.cc
    run_view.cc
    table.cc
    terminal.cc)
target_compile_definitions(securend PRIVATE SECUREND_VERSION="${PROJECT_VERSION}")
# Only arguments and printing, so the time to build counts for more than speed.
target_compile_options(securend PRIVATE -O0)
target_link_libraries(securend PRIVATE securend-calibration securend-controller CLI11::CLI11)
