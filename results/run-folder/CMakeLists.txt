# The folder that a run leaves.
add_library(securend-run-folder STATIC
    records.cc
    run_folder.cc
    trace_records.cc)
target_link_libraries(securend-run-folder PUBLIC securend-experiment PRIVATE nlohmann_json::nlohmann_json)
