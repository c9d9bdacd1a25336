# GNU Radio's CMake package would reset the language standard and the build type.
pkg_check_modules(GR_RUNTIME REQUIRED IMPORTED_TARGET GLOBAL gnuradio-runtime>=3.10)
find_package(spdlog REQUIRED)
find_package(Boost REQUIRED COMPONENTS thread)

add_library(gnuradio-securend SHARED
    energy_gate.cc
    frame_decoder_impl.cc
    frame_encoder_impl.cc
    message_flow.cc
    messages.cc
    node_block.cc
    relay_end.cc
    toa_detector_impl.cc
    transmit_report.cc)
target_include_directories(gnuradio-securend PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-securend
    PUBLIC securend-phy securend-protocol PkgConfig::GR_RUNTIME spdlog::spdlog Boost::thread)
set_target_properties(gnuradio-securend PROPERTIES VERSION ${PROJECT_VERSION})

install(TARGETS gnuradio-securend)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio TYPE INCLUDE)
