# Every target shares these compiler settings and output folders.

option(SECUREND_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE_PROGRAM})
endif()

# Designated initialisers leave defaulted fields out on purpose.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC gives these two warnings falsely, inside its own string, optional and variant.
    add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(SECUREND_WERROR)
    add_compile_options(-Werror)
endif()

# Sets `result` to the targets that are defined so far under `folder` and compile anything.
function(securend_compiled_targets folder result)
    set(found)
    get_property(targets DIRECTORY ${folder} PROPERTY BUILDSYSTEM_TARGETS)
    foreach(target ${targets})
        get_target_property(type ${target} TYPE)
        if(NOT type MATCHES "INTERFACE_LIBRARY|UTILITY")
            list(APPEND found ${target})
        endif()
    endforeach()
    get_property(subfolders DIRECTORY ${folder} PROPERTY SUBDIRECTORIES)
    foreach(subfolder ${subfolders})
        securend_compiled_targets(${subfolder} below)
        list(APPEND found ${below})
    endforeach()
    set(${result} "${found}" PARENT_SCOPE)
endfunction()

# Gives Debian's hardening flags to the targets that are defined so far under `folder`, if this is a
# release build.
function(securend_harden folder)
    if(NOT CMAKE_BUILD_TYPE STREQUAL "Release")
        return()
    endif()
    securend_compiled_targets(${folder} targets)
    foreach(target ${targets})
        target_compile_options(${target} PRIVATE -fstack-protector-strong)
        target_link_options(${target} PRIVATE LINKER:-z,relro,-z,now)
        get_target_property(options ${target} COMPILE_OPTIONS)
        if(NOT "-O0" IN_LIST options)
            # Some compilers define this macro themselves, and would warn of a second definition.
            target_compile_options(${target} PRIVATE -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
        endif()
    endforeach()
endfunction()

find_package(Threads REQUIRED)
