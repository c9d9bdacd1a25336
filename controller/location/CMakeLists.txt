pkg_check_modules(LOCATION REQUIRED IMPORTED_TARGET geographiclib libgps)

# WGS 84 and the receivers that give fixes. It knows nothing of scenarios or radios.
add_library(securend-location STATIC
    fix_keeper.cc
    gpsd.cc
    local_frame.cc
    nmea.cc)
target_link_libraries(securend-location
    PUBLIC securend-common
    PRIVATE PkgConfig::LOCATION Threads::Threads)
