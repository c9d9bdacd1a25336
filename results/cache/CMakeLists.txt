# Keeps virtual calibrations from one run to the next.
add_library(securend-cache STATIC
    calibration_cache.cc
    fingerprint.cc)
target_link_libraries(securend-cache PUBLIC securend-experiment)
