find_package(benchmark REQUIRED)
find_library(LIQUID_LIBRARY liquid REQUIRED)
pkg_check_modules(GR_BASELINES REQUIRED IMPORTED_TARGET gnuradio-digital)

add_subdirectory(${PROJECT_SOURCE_DIR}/tests/phy/simulation simulation)

add_executable(securend-bench
    accuracy.cc bench.cc chain.cc filters.cc front_ends.cc hopping.cc hosts.cc
    main.cc networks.cc node.cc robustness.cc speed.cc surveys.cc)
target_link_libraries(securend-bench PRIVATE
    gnuradio-securend securend-burst securend-experiment securend-plot securend-simulation
    securend-survey securend-uhd
    benchmark::benchmark fmt::fmt PkgConfig::GR_BASELINES ${LIQUID_LIBRARY})
add_dependencies(securend-bench securend)

# Keeps every part running; the figures of so short a run mean nothing.
add_test(NAME bench_runs COMMAND securend-bench --effort 0.002)
set_tests_properties(bench_runs PROPERTIES LABELS unit TIMEOUT 900)

add_executable(securend-sweep-bench sweep_bench.cc)
target_link_libraries(securend-sweep-bench PRIVATE securend-burst securend-experiment securend-uhd)
