add_library(securend-report STATIC
    audit_report.cc
    calibration_report.cc
    decision_table.cc
    network_report.cc
    page.cc
    report.cc
    response_report.cc
    run_report.cc
    site_report.cc
    sweep_report.cc)
# Only text is made here, so the time to build counts for more than speed.
target_compile_options(securend-report PRIVATE -O0)
target_link_libraries(securend-report
    PUBLIC securend-plot
    PRIVATE securend-audit securend-run-folder securend-sweep nlohmann_json::nlohmann_json)
