cmake_minimum_required(VERSION 3.22)
project(gr-securend VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Boost is found by its own CMake files, as from CMake 3.30 on.
set(CMAKE_POLICY_DEFAULT_CMP0167 NEW)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME gnuradio)

option(SECUREND_BUILD_PYTHON "Build the Python package of the GNU Radio module" ON)

enable_testing()
include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET GLOBAL libsodium)

add_subdirectory(lib/core)
add_subdirectory(lib/phy)
add_subdirectory(lib/protocol)
add_subdirectory(lib/blocks)
if(SECUREND_BUILD_PYTHON)
    add_subdirectory(python/securend)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-securend)
write_basic_package_version_file(gnuradio-securendConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-securend EXPORT gnuradio-securendTargets
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/gnuradio TYPE INCLUDE)
install(EXPORT gnuradio-securendTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES
    cmake/gnuradio-securendConfig.cmake
    ${PROJECT_BINARY_DIR}/gnuradio-securendConfigVersion.cmake
    DESTINATION ${package_dir})
