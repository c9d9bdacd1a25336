# This target is never built. It puts the file among the compile commands, for the linter.
add_library(consumer-for-lint OBJECT EXCLUDE_FROM_ALL consumer/consumer.cc)
target_link_libraries(consumer-for-lint PRIVATE gnuradio-securend)

# A sanitized module cannot be loaded into a plain interpreter.
if(SECUREND_SANITIZE OR NOT SECUREND_BUILD_PYTHON)
    return()
endif()

foreach(case Companion Package)
    add_test(NAME Installed.${case}
        COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/installed_test.py ${case})
    set_tests_properties(Installed.${case} PROPERTIES LABELS flowgraphs TIMEOUT 900 ENVIRONMENT
        "SECUREND_BUILD_DIR=${PROJECT_BINARY_DIR};SECUREND_CMAKE=${CMAKE_COMMAND}")
endforeach()

add_test(NAME Mishaps COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/mishaps_test.py)
set_tests_properties(Mishaps PROPERTIES LABELS flowgraphs TIMEOUT 900 ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;UHD_MODULE_PATH=${PROJECT_BINARY_DIR}/uhd-modules;SECUREND_PROGRAM=$<TARGET_FILE:securend>")
