# Runs grids of settings on the burst engine.
add_library(securend-sweep STATIC
    batch.cc
    calibrations.cc
    grid.cc
    journal.cc
    sweep.cc
    table.cc)
target_link_libraries(securend-sweep
    PUBLIC securend-burst securend-experiment
    PRIVATE nlohmann_json::nlohmann_json Threads::Threads)
