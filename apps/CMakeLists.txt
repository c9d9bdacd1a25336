find_package(CLI11 REQUIRED)

add_executable(securend
    audit.cc
    calibrate.cc
    calibrate_log.cc
    check.cc
    calibrate_radios.cc
    demo.cc
    doctor.cc
    interrupt.cc
    keygen.cc
    main.cc
    merge.cc
    replay.cc
    report.cc
    run.cc
    run_view.cc
    sweep.cc
    table.cc
    terminal.cc)
target_compile_definitions(securend PRIVATE SECUREND_VERSION="${PROJECT_VERSION}")
# Only arguments and printing, so the time to build counts for more than speed.
target_compile_options(securend PRIVATE -O0)
target_link_libraries(securend PRIVATE securend-audit securend-burst)
target_link_libraries(securend PRIVATE securend-doctor securend-replay)
target_link_libraries(securend PRIVATE securend-calibration securend-controller CLI11::CLI11)
target_link_libraries(securend PRIVATE securend-report securend-site-noise securend-sweep)
