include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(VIRTUAL_USRP_UHD REQUIRED IMPORTED_TARGET uhd)
pkg_check_modules(VIRTUAL_USRP_GEOGRAPHIC REQUIRED IMPORTED_TARGET geographiclib)
find_package(fmt REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

add_library(securend-air-library SHARED
    air/arguments.cc
    air/burst_air.cc
    air/clock.cc
    air/directory.cc
    air/filters.cc
    air/gps.cc
    air/live_air.cc
    air/live_port.cc
    air/live_radio.cc
    air/medium.cc
    air/models.cc
    air/noise.cc
    air/paced_air.cc
    air/radio.cc
    air/remote_port.cc
    air/render.cc
    air/response.cc
    air/room.cc
    air/rx_control.cc
    air/server.cc
    air/socket.cc
    air/spec.cc
    air/topology.cc
    air/tx_control.cc
    air/vector_math.cc
    air/waveform.cc)
set_target_properties(securend-air-library PROPERTIES OUTPUT_NAME securend-air SOVERSION 0)
target_include_directories(securend-air-library PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(securend-air-library PRIVATE -fno-math-errno -fno-semantic-interposition)
target_link_libraries(securend-air-library PRIVATE
    Eigen3::Eigen Threads::Threads PkgConfig::VIRTUAL_USRP_GEOGRAPHIC ${CMAKE_DL_LIBS})
set_source_files_properties(air/paced_air.cc PROPERTIES COMPILE_DEFINITIONS
    SECUREND_MODULE_FILE="libsecurend-virtual-usrp${CMAKE_SHARED_MODULE_SUFFIX}")

# The loader picks among these files' clones before ThreadSanitizer is ready, and they share no
# state. The noise works on whole fixed tiles, and any sanitizer would slow every test tenfold.
set(vectorised -O3 -fno-trapping-math -ffp-contract=fast)
set_source_files_properties(air/vector_math.cc PROPERTIES
    COMPILE_OPTIONS "${vectorised};-fno-sanitize=thread")
set_source_files_properties(air/noise.cc PROPERTIES
    COMPILE_OPTIONS "${vectorised};-fno-sanitize=all")

# UHD loads every file in a module folder, so the module has one to itself.
add_library(securend-virtual-usrp MODULE module/device.cc module/nmea.cc module/streamers.cc)
set_target_properties(securend-virtual-usrp PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/uhd-modules
    INSTALL_RPATH "$ORIGIN/../..")
target_link_libraries(securend-virtual-usrp PRIVATE
    securend-air-library fmt::fmt PkgConfig::VIRTUAL_USRP_UHD)

# What programs link: the library, and the module that it loads at run time.
add_library(securend-air INTERFACE)
target_link_libraries(securend-air INTERFACE securend-air-library)
add_dependencies(securend-air securend-virtual-usrp)

install(TARGETS securend-air-library LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} NAMELINK_SKIP)
install(TARGETS securend-virtual-usrp LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/uhd/modules)

if(SECUREND_BUILD_BENCHMARKS)
    find_package(benchmark REQUIRED)
    add_executable(securend-air-bench bench/air_bench.cc)
    target_link_libraries(securend-air-bench PRIVATE securend-air benchmark::benchmark)
endif()
