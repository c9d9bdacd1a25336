securend_add_test(test-common LABEL unit
    SOURCES common_test.cc csv_test.cc
    LIBRARIES securend-common securend-core)
