cmake_minimum_required(VERSION 3.22)
project(securend VERSION 0.1.0 LANGUAGES C CXX)

option(SECUREND_BUILD_TESTS "Build the tests" ON)
option(SECUREND_BUILD_BENCHMARKS "Build the benchmarks" ON)

include(cmake/Toolchain.cmake)
enable_testing()

add_subdirectory(common)
add_subdirectory(gr-securend)
add_subdirectory(virtual-usrp)
add_subdirectory(calibration)
add_subdirectory(controller)
add_subdirectory(report)
add_subdirectory(apps)
add_subdirectory(gui)

if(SECUREND_BUILD_BENCHMARKS)
    add_subdirectory(bench)
endif()
if(SECUREND_BUILD_TESTS)
    add_subdirectory(tests)
endif()
