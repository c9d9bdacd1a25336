pkg_check_modules(AIR_TEST_UHD REQUIRED IMPORTED_TARGET uhd)
pkg_check_modules(AIR_TEST_GNURADIO REQUIRED IMPORTED_TARGET gnuradio-uhd gnuradio-blocks spdlog)

securend_add_test(test-air LABEL unit
    SOURCES device_test.cc propagation_test.cc
    LIBRARIES securend-air PkgConfig::AIR_TEST_UHD)

securend_add_test(test-air-gr-uhd LABEL unit
    SOURCES gr_uhd_test.cc
    LIBRARIES securend-air PkgConfig::AIR_TEST_UHD PkgConfig::AIR_TEST_GNURADIO)
