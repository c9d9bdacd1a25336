find_package(CLI11 REQUIRED)

# Only arguments and printing, so the time to build counts for more than speed.
add_compile_options(-O0)

add_library(securend-commands STATIC
    agent.cc
    audit.cc
    calibrate.cc
    calibrate_log.cc
    calibrate_radios.cc
    calibrate_site.cc
    check.cc
    demo.cc
    doctor.cc
    export.cc
    init.cc
    interrupt.cc
    keygen.cc
    merge.cc
    replay.cc
    report.cc
    run.cc
    run_summary.cc
    run_view.cc
    sweep.cc
    table.cc
    terminal.cc)
target_compile_definitions(securend-commands PUBLIC SECUREND_VERSION="${PROJECT_VERSION}")
target_link_libraries(securend-commands
    PUBLIC securend-common
    PRIVATE
        securend-audit
        securend-burst
        securend-cache
        securend-calibration
        securend-check
        securend-doctor
        securend-remote
        securend-replay
        securend-report
        securend-survey
        securend-sweep
        securend-uhd)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS starter.toml)
file(READ starter.toml starter_text)
file(CONFIGURE OUTPUT starter.inc CONTENT "R\"toml(@starter_text@)toml\"\n" @ONLY)
target_include_directories(securend-commands PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

add_executable(securend main.cc)
target_link_libraries(securend PRIVATE securend-commands CLI11::CLI11)
