securend_add_test(test-calibration LABEL unit
    SOURCES csv_test.cc plot_test.cc
    LIBRARIES securend-plot)
