find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
pkg_check_modules(GR_RADIO REQUIRED IMPORTED_TARGET gnuradio-uhd gnuradio-pdu uhd)

# Nothing here runs per sample, and -O2 would double the time that it takes to build.
add_compile_options(-O1)

add_subdirectory(location)

add_library(securend-scenario STATIC
    scenario/air_spec.cc
    scenario/checks.cc
    scenario/device_checks.cc
    scenario/places.cc
    scenario/scenario.cc
    scenario/scenario_file.cc
    scenario/schema.cc
    scenario/taps_file.cc
    scenario/toml_reader.cc
    scenario/toml_text.cc
    scenario/toml_writer.cc)
target_link_libraries(securend-scenario
    PUBLIC securend-air securend-common securend-location securend-phy securend-protocol
    PRIVATE tomlplusplus::tomlplusplus)

# Everything about a run that does not touch a radio.
add_library(securend-experiment STATIC
    adversary/tactics.cc
    calibration_pairs.cc
    demo_scenario.cc
    digesters.cc
    experiment.cc
    first_copies.cc
    guarantee.cc
    guarantee_text.cc
    host_key.cc
    keys.cc
    location/locator.cc
    node_errors.cc
    node_settings.cc
    prediction.cc
    radio_calibrator.cc
    radio_fit.cc
    radio_responses.cc
    records.cc
    rehearsal.cc
    reshaping.cc
    run_folder.cc
    schedule.cc
    setting_errors.cc
    trace.cc
    trace_records.cc)
target_link_libraries(securend-experiment
    PUBLIC securend-calibration securend-scenario
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)

set(demo_file ${PROJECT_SOURCE_DIR}/scenarios/demo.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${demo_file})
file(READ ${demo_file} demo_text)
file(CONFIGURE OUTPUT demo_scenario.inc CONTENT "R\"toml(@demo_text@)toml\"\n" @ONLY)
target_include_directories(securend-experiment PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# The same experiments burst by burst, without GNU Radio or UHD.
add_library(securend-burst STATIC
    adversary/attacker.cc
    adversary/causal_fit.cc
    adversary/chip_reader.cc
    adversary/reshaper.cc
    burst/burst_radios.cc
    burst/burst_testbed.cc)
target_link_libraries(securend-burst PUBLIC securend-experiment PRIVATE Eigen3::Eigen)
add_subdirectory(sweep)

add_library(securend-site-noise STATIC site_noise.cc)
target_link_libraries(securend-site-noise PUBLIC securend-experiment securend-recording)

add_subdirectory(doctor)
add_subdirectory(recording)
add_subdirectory(remote)

add_library(securend-controller STATIC
    radio/clock_setting.cc
    radio/fault_plan.cc
    radio/guarded_device.cc
    radio/library_environment.cc
    radio/local_site.cc
    radio/radio_station.cc
    radio/radio_testbed.cc
    radio/relay_radio.cc
    radio/sample_tap.cc
    radio/sdr_relay.cc
    radio/site_handle.cc
    radio/site_radio.cc
    radio/sites.cc
    radio/usrp.cc
    radio/usrp_setup.cc
    radio/versions.cc)
set_source_files_properties(radio/versions.cc PROPERTIES
    COMPILE_DEFINITIONS SECUREND_VERSION="${PROJECT_VERSION}")
target_link_libraries(securend-controller
    PUBLIC securend-experiment
    PRIVATE gnuradio-securend securend-burst securend-remote PkgConfig::GR_RADIO PkgConfig::SODIUM)
