securend_add_test(test-threads LABEL unit threads
    SOURCES threads_test.cc
    LIBRARIES gnuradio-securend securend-replay securend-sweep securend-uhd)
