find_package(nlohmann_json REQUIRED)

securend_add_test(test-scenario LABEL unit
    SOURCES scenario_test.cc
    LIBRARIES securend-run-folder)
target_compile_definitions(test-scenario PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")

securend_add_test(test-chain LABEL chain
    SOURCES chain_test.cc engines_test.cc fault_test.cc
    LIBRARIES securend-burst securend-run-folder securend-uhd)

securend_add_test(test-command LABEL programs
    SOURCES command_test.cc
    LIBRARIES nlohmann_json::nlohmann_json)
target_compile_definitions(test-command PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
add_dependencies(test-command securend)
