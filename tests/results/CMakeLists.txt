securend_add_test(test-results LABEL unit
    SOURCES cache_test.cc geometry_test.cc
    LIBRARIES securend-burst securend-cache securend-report securend-run-folder ${CMAKE_DL_LIBS})
