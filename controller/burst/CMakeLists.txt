# The burst engine, a testbed that skips idle air and needs neither GNU Radio nor UHD.
add_library(securend-burst STATIC
    burst_radios.cc
    burst_testbed.cc)
target_link_libraries(securend-burst PUBLIC securend-adversary securend-testbed)
