# GNU Radio's CMake package would reset the language standard and the build type.
pkg_check_modules(GR_RUNTIME REQUIRED IMPORTED_TARGET GLOBAL gnuradio-runtime>=3.10)
pkg_check_modules(GR_PARTS REQUIRED IMPORTED_TARGET gnuradio-pdu gnuradio-uhd uhd)
find_package(spdlog REQUIRED)
find_package(Boost REQUIRED COMPONENTS thread)

add_library(gnuradio-securend SHARED
    autopilot_block.cc
    connected_usrp.cc
    energy_gate.cc
    frame_decoder_impl.cc
    frame_encoder_impl.cc
    message_flow.cc
    messages.cc
    node_block.cc
    node_impl.cc
    node_setup.cc
    relay_end.cc
    sdr_relay_end_impl.cc
    stream_watch.cc
    symbol.cc
    toa_detector_impl.cc
    transmit_report.cc)
# Only this tree may use what is in lib/. The installed package offers include/ and no more.
set(internal securend-phy securend-protocol PkgConfig::GR_RUNTIME spdlog::spdlog Boost::thread)
list(TRANSFORM internal REPLACE .+ "$<BUILD_INTERFACE:\\0>")
target_link_libraries(gnuradio-securend PUBLIC ${internal} PRIVATE PkgConfig::GR_PARTS)
target_include_directories(gnuradio-securend PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(gnuradio-securend INTERFACE cxx_std_17)
set_target_properties(gnuradio-securend PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
