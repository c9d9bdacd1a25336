securend_add_test(test-calibration LABEL unit
    SOURCES plot_test.cc
    LIBRARIES securend-plot)
