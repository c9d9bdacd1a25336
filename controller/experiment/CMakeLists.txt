# Runs rounds and calibrations on any testbed.
add_library(securend-experiment STATIC
    calibration_pairs.cc
    experiment.cc
    node_settings.cc
    radio_calibrator.cc
    radio_fit.cc
    radio_responses.cc
    schedule.cc
    trace.cc)
target_link_libraries(securend-experiment PUBLIC securend-adversary securend-burst securend-guarantee)
