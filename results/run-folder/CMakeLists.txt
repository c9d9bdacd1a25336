# The folder that a run leaves.
add_library(securend-run-folder STATIC
    geometry.cc
    graph_file.cc
    neighbor_graph.cc
    records.cc
    run_folder.cc
    run_reader.cc
    run_records.cc
    trace_records.cc)
target_link_libraries(securend-run-folder PUBLIC securend-experiment PRIVATE nlohmann_json::nlohmann_json)
