securend_add_test(test-sweep LABEL unit
    SOURCES burst_testbed_test.cc radio_calibration_test.cc
    LIBRARIES securend-burst)
