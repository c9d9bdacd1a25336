# The interface of all testbeds, and what a node is given: its keys and its location.
add_library(securend-testbed STATIC
    stream_summary.cc
    host_key.cc
    keys.cc
    locator.cc
    node_errors.cc)
target_link_libraries(securend-testbed
    PUBLIC securend-calibration securend-scenario
    PRIVATE PkgConfig::SODIUM)
