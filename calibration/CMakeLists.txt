find_package(Boost REQUIRED)

add_library(securend-calibration STATIC
    delay_fit.cc
    error_distribution.cc
    log_calibration.cc
    log_calibration_file.cc
    log_columns.cc
    ranging_log.cc
    radio_calibration.cc
    radio_calibration_file.cc
    radio_response.cc
    rates.cc
    response_fit.cc
    shape_threshold.cc
    side_fit.cc
    site_calibration.cc
    tolerance.cc
    tolerance_fit.cc)
target_link_libraries(securend-calibration
    PUBLIC securend-common securend-core
    PRIVATE Boost::headers Eigen3::Eigen nlohmann_json::nlohmann_json)

# The GNU Radio module can be built alone, so its node learns to read calibrations only here.
target_sources(gnuradio-securend PRIVATE block_calibration.cc)
target_link_libraries(gnuradio-securend PRIVATE securend-calibration)
target_compile_definitions(gnuradio-securend PRIVATE SECUREND_READS_CALIBRATION_FILES)
