securend_add_test(test-hopping LABEL unit
    SOURCES join_test.cc
    LIBRARIES securend-protocol)

securend_add_test(test-hopping-runs LABEL programs
    SOURCES runs_test.cc
    LIBRARIES securend-burst securend-experiment nlohmann_json::nlohmann_json)
add_dependencies(test-hopping-runs securend)
