# Runs grids of settings on the burst engine.
add_library(securend-sweep STATIC
    batch.cc
    calibrations.cc
    grid.cc
    journal.cc
    ranges.cc
    sweep.cc
    table.cc)
target_link_libraries(securend-sweep
    PUBLIC securend-burst securend-run-folder
    PRIVATE securend-cache nlohmann_json::nlohmann_json Threads::Threads)
