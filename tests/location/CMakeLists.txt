securend_add_test(test-location LABEL unit
    SOURCES location_test.cc sources_test.cc
    LIBRARIES securend-audit securend-burst securend-check securend-run-folder)

securend_add_test(test-location-command LABEL programs
    SOURCES command_test.cc)
target_compile_definitions(test-location-command PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
add_dependencies(test-location-command securend)
