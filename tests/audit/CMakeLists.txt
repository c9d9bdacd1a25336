securend_add_test(test-audit LABEL unit
    SOURCES rules_test.cc
    LIBRARIES securend-trial)

securend_add_test(test-audit-command LABEL programs
    SOURCES command_test.cc)
target_compile_definitions(test-audit-command PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
add_dependencies(test-audit-command securend)
