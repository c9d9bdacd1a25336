add_library(securend-sweep STATIC
    batch.cc
    calibrations.cc
    grid.cc
    journal.cc
    sweep.cc
    table.cc)
target_link_libraries(securend-sweep
    PUBLIC securend-burst
    PRIVATE nlohmann_json::nlohmann_json Threads::Threads)

if(SECUREND_BUILD_BENCHMARKS)
    add_executable(securend-sweep-bench sweep_bench.cc)
    target_link_libraries(securend-sweep-bench PRIVATE securend-burst securend-controller)
endif()
