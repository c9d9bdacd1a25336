pkg_check_modules(BLOCK_TEST_LIBRARIES REQUIRED IMPORTED_TARGET gnuradio-blocks uhd)

securend_add_test(test-blocks LABEL unit
    SOURCES physical_layer_test.cc
    LIBRARIES gnuradio-securend securend-simulation PkgConfig::BLOCK_TEST_LIBRARIES)
