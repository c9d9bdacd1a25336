# GNU Radio's Python is the one beside its own programs, which may not be the first on PATH.
if(NOT Python3_EXECUTABLE)
    pkg_get_variable(gnuradio_prefix gnuradio-runtime prefix)
    find_program(Python3_EXECUTABLE python3 HINTS ${gnuradio_prefix}/bin REQUIRED)
endif()
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED)

# gnuradio/__init__.py extends its search path over sys.path, so this folder needs none of its own.
set(package ${CMAKE_BINARY_DIR}/python/gnuradio/securend)
set(python_files __init__.py decision_log.py)
foreach(file ${python_files})
    configure_file(${file} ${package}/${file} COPYONLY)
endforeach()

Python3_add_library(securend_python MODULE WITH_SOABI bindings/python_bindings.cc)
target_link_libraries(securend_python PRIVATE gnuradio-securend pybind11::headers)
target_compile_options(securend_python PRIVATE -O1)
set_target_properties(securend_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${package}
    CXX_VISIBILITY_PRESET hidden)

# Debian's Python reads lib/python3.N under /usr and /usr/local alike. Its packages use lib/python3.
cmake_path(GET Python3_SITEARCH FILENAME packages_folder)
if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND packages_folder STREQUAL "dist-packages")
    set(python_dir lib/python3/dist-packages)
else()
    set(python_dir lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/${packages_folder})
endif()
set(SECUREND_PYTHON_DIR "" CACHE STRING "Where Python packages go under the prefix, if not as usual")
if(SECUREND_PYTHON_DIR)
    set(python_dir ${SECUREND_PYTHON_DIR})
endif()
set(destination ${python_dir}/gnuradio/securend)
cmake_path(ABSOLUTE_PATH destination BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE here)
file(RELATIVE_PATH to_library ${here} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(securend_python PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")
install(TARGETS securend_python DESTINATION ${destination})
install(FILES ${python_files} DESTINATION ${destination})

# A sanitized module cannot be loaded into a plain interpreter.
if(NOT SECUREND_SANITIZE)
    file(GLOB qa_files CONFIGURE_DEPENDS qa_*.py)
    foreach(qa_file ${qa_files})
        cmake_path(GET qa_file STEM name)
        add_test(NAME ${name} COMMAND ${Python3_EXECUTABLE} -B ${qa_file})
        set_tests_properties(${name} PROPERTIES
            ENVIRONMENT PYTHONPATH=${CMAKE_BINARY_DIR}/python LABELS unit TIMEOUT 300)
    endforeach()
endif()
