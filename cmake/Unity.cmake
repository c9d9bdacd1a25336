# With CMAKE_UNITY_BUILD, which ./run sets, each target's files are compiled as one, so that heavy
# headers are parsed once a target. File-local names must therefore be unique in their target:
# `tools/lint --clashes` finds those that are not.
if(NOT CMAKE_UNITY_BUILD)
    return()
endif()

# Each target is a single batch. There are far more targets than cores, and a new file then never
# pushes another into a different batch.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC takes every included file for a header, where a file-local type would be a fault.
    add_compile_options(-Wno-subobject-linkage)
endif()

# A batch is a file in the build folder. With its path taken relative to that folder, ccache
# recognises it in every other build folder, which Sanitizers.cmake counts on.
if(CMAKE_CXX_COMPILER_LAUNCHER STREQUAL CCACHE_PROGRAM)
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_BINARY_DIR} ${CCACHE_PROGRAM})
endif()
