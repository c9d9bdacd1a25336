securend_add_test(test-location LABEL unit
    SOURCES location_test.cc sources_test.cc
    LIBRARIES securend-audit securend-burst)
