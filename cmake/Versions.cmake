# These checks name a compiler or a library that is too old, before it can fail in mid-build.
# docs/install.md lists the systems that these versions come from.

function(securend_require_version name found oldest)
    if(found AND found VERSION_LESS oldest)
        message(FATAL_ERROR "securend needs ${name} ${oldest} or later, and this is ${name} ${found}")
    endif()
endfunction()

# A library that is missing altogether passes here. The folder that needs it reports that.
function(securend_require_package name package oldest)
    execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} --modversion ${package}
        OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    securend_require_version("${name}" "${found}" ${oldest})
endfunction()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    securend_require_version(GCC ${CMAKE_CXX_COMPILER_VERSION} 12)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    securend_require_version(Clang ${CMAKE_CXX_COMPILER_VERSION} 16)
endif()

find_package(PkgConfig REQUIRED)
securend_require_package("GNU Radio" gnuradio-runtime 3.10.1)
securend_require_package(UHD uhd 4.1)
securend_require_package(fmt fmt 8.1)
securend_require_package(toml++ tomlplusplus 3.0)

# Ubuntu 22.04's GNU Radio and UHD each name a constructor with its template arguments, which C++20
# forbids. The build then reads a copy of that header without them.
function(securend_mend_header package header name arguments)
    pkg_get_variable(folder ${package} includedir)
    if(EXISTS "${folder}/${header}")
        file(READ "${folder}/${header}" text)
        string(REPLACE "\n    ${name}${arguments}(" "\n    ${name}(" mended "${text}")
        if(NOT mended STREQUAL text)
            file(CONFIGURE OUTPUT mended-headers/${header} CONTENT "@mended@" @ONLY)
            include_directories(BEFORE SYSTEM ${PROJECT_BINARY_DIR}/mended-headers)
        endif()
    endif()
endfunction()
securend_mend_header(gnuradio-runtime gnuradio/buffer_type.h buftype "<classname, factory_class>")
securend_mend_header(uhd uhd/property_tree.ipp property_impl "<T>")

# fmt 8 fails if format.h comes after a use of core.h alone, as it can in a unity build.
find_package(fmt REQUIRED)
if(fmt_VERSION VERSION_LESS 9)
    add_compile_options("SHELL:-include fmt/format.h")
endif()

# Boost is found by its own CMake files, as from CMake 3.30 on.
set(CMAKE_POLICY_DEFAULT_CMP0167 NEW)
