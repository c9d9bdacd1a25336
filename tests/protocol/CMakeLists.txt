securend_add_test(test-protocol LABEL unit
    SOURCES adversary_test.cc echo_check_test.cc group_test.cc node_test.cc
    LIBRARIES securend-protocol rapidcheck)
