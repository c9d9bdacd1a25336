include(GNUInstallDirs)
install(FILES arrival_monitor.grc beacons.grc challenge_response.grc demo.grc relay.grc bench.toml
    DESTINATION ${CMAKE_INSTALL_DATADIR}/securend/flowgraphs COMPONENT gnuradio)

# The module can be built alone, so its node gets the reader of calibration files only here.
target_sources(gnuradio-securend PRIVATE calibration_file.cc)
target_link_libraries(gnuradio-securend PRIVATE securend-calibration)
target_compile_definitions(gnuradio-securend PRIVATE SECUREND_READS_CALIBRATION_FILES)
