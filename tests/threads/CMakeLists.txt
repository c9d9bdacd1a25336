securend_add_test(test-threads LABEL unit threads
    SOURCES threads_test.cc
    LIBRARIES securend-replay securend-sweep securend-uhd)
