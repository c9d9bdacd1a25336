securend_add_test(sweep_test LABEL sweep
    SOURCES burst_testbed_test.cc
    LIBRARIES securend-burst)
