pkg_check_modules(GR_RADIO REQUIRED IMPORTED_TARGET gnuradio-uhd gnuradio-pdu uhd)

# The testbed on gr-uhd, for real and virtual USRPs.
add_library(securend-uhd STATIC
    clock_setting.cc
    fault_plan.cc
    guarded_device.cc
    library_environment.cc
    local_site.cc
    node_flowgraph.cc
    radio_testbed.cc
    radio_watch.cc
    relay_flowgraph.cc
    sample_tap.cc
    sdr_relay.cc
    site_handle.cc
    site_radio.cc
    sites.cc
    usrp.cc
    usrp_setup.cc
    versions.cc)
target_link_libraries(securend-uhd
    PUBLIC securend-testbed
    PRIVATE
        gnuradio-securend securend-adversary securend-remote PkgConfig::GR_RADIO PkgConfig::SODIUM)
set_source_files_properties(versions.cc PROPERTIES
    COMPILE_DEFINITIONS SECUREND_VERSION="${PROJECT_VERSION}")
