find_package(nlohmann_json REQUIRED)

securend_add_test(test-agent LABEL unit
    SOURCES agent_test.cc
    LIBRARIES securend-remote)
target_compile_definitions(test-agent PRIVATE
    SECUREND_FUZZ_INPUTS="${PROJECT_SOURCE_DIR}/fuzz/inputs/agent-messages")

securend_add_test(test-multi-host LABEL multi-host
    SOURCES lab_test.cc real_time_test.cc
    LIBRARIES securend-remote securend-run-folder securend-uhd nlohmann_json::nlohmann_json)
add_dependencies(test-multi-host securend)
