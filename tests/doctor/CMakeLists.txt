securend_add_test(test-doctor LABEL programs
    SOURCES doctor_test.cc
    LIBRARIES securend-doctor securend-uhd)
target_compile_definitions(test-doctor PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
target_compile_options(test-doctor PRIVATE -O0)
add_dependencies(test-doctor securend)
