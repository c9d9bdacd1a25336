securend_add_test(test-report LABEL unit
    SOURCES report_test.cc
    LIBRARIES securend-report securend-sweep)
