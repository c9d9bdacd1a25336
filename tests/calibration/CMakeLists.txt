securend_add_test(test-calibration LABEL unit
    SOURCES delay_fit_test.cc log_test.cc plot_test.cc site_band_test.cc tolerance_test.cc
    LIBRARIES securend-calibration securend-plot)

securend_add_test(test-calibration-target LABEL trials
    SOURCES target_test.cc
    LIBRARIES securend-calibration)

securend_add_test(test-calibration-command LABEL programs
    SOURCES command_test.cc
    LIBRARIES securend-calibration)
add_dependencies(test-calibration-command securend)

securend_add_test(test-survey LABEL trials
    SOURCES room_test.cc survey_test.cc
    LIBRARIES securend-burst securend-survey securend-report securend-audit)
target_compile_definitions(test-survey PRIVATE SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
add_dependencies(test-survey securend)
