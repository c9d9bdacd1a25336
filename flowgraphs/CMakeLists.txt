include(GNUInstallDirs)
install(FILES arrival_monitor.grc beacons.grc challenge_response.grc demo.grc relay.grc bench.toml
    DESTINATION ${CMAKE_INSTALL_DATADIR}/securend/flowgraphs COMPONENT gnuradio)
