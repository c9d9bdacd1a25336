# Gives the target gnuradio::gnuradio-securend.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
    # GNU Radio's package tries the C compiler.
    enable_language(C)
    find_dependency(Gnuradio 3.10)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-securendTargets.cmake)
set_property(TARGET gnuradio::gnuradio-securend
    APPEND PROPERTY INTERFACE_LINK_LIBRARIES gnuradio::gnuradio-runtime)
