securend_add_test(test-sweep LABEL unit
    SOURCES burst_testbed_test.cc radio_calibration_test.cc real_filters_test.cc sweep_test.cc
    LIBRARIES securend-sweep)

securend_add_test(test-sweep-command LABEL programs
    SOURCES command_test.cc
    LIBRARIES securend-run-folder securend-sweep)
target_compile_definitions(test-sweep-command PRIVATE
    SECUREND_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" SECUREND_SOURCE="${PROJECT_SOURCE_DIR}")
add_dependencies(test-sweep-command securend)
