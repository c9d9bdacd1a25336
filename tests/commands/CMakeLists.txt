find_package(nlohmann_json REQUIRED)

securend_add_test(test-commands LABEL programs
    SOURCES commands_test.cc
    LIBRARIES securend-commands securend-run-folder nlohmann_json::nlohmann_json)
add_dependencies(test-commands securend)
