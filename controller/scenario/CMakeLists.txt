find_package(tomlplusplus REQUIRED)

# Scenario files: their keys, their checks, and the virtual air that they describe.
add_library(securend-scenario STATIC
    air_spec.cc
    checks.cc
    demo_scenario.cc
    device_checks.cc
    hop_checks.cc
    places.cc
    scenario.cc
    scenario_file.cc
    schema.cc
    taps_file.cc
    toml_reader.cc
    toml_text.cc
    toml_writer.cc)
target_link_libraries(securend-scenario
    PUBLIC securend-air securend-common securend-location securend-phy securend-protocol
    PRIVATE tomlplusplus::tomlplusplus)

set(demo_file ${PROJECT_SOURCE_DIR}/scenarios/demo.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${demo_file})
file(READ ${demo_file} demo_text)
file(CONFIGURE OUTPUT demo_scenario.inc CONTENT "R\"toml(@demo_text@)toml\"\n" @ONLY)
target_include_directories(securend-scenario PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
