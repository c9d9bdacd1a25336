# GNU Radio's Python is the one beside its own programs, which may not be the first on PATH.
if(NOT Python3_EXECUTABLE)
    pkg_get_variable(gnuradio_prefix gnuradio-runtime prefix)
    find_program(Python3_EXECUTABLE python3 HINTS ${gnuradio_prefix}/bin REQUIRED)
endif()
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED)

# gnuradio/__init__.py extends its search path over sys.path, so this folder needs none of its own.
set(package ${CMAKE_BINARY_DIR}/python/gnuradio/securend)
configure_file(__init__.py ${package}/__init__.py COPYONLY)

Python3_add_library(securend_python MODULE WITH_SOABI bindings/python_bindings.cc)
target_link_libraries(securend_python PRIVATE gnuradio-securend pybind11::headers)
target_compile_options(securend_python PRIVATE -O1)
set_target_properties(securend_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${package}
    CXX_VISIBILITY_PRESET hidden)

set(SECUREND_PYTHON_DIR lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/dist-packages
    CACHE STRING "Where Python packages are installed, under the prefix")
install(TARGETS securend_python DESTINATION ${SECUREND_PYTHON_DIR}/gnuradio/securend)
install(FILES __init__.py DESTINATION ${SECUREND_PYTHON_DIR}/gnuradio/securend)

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
