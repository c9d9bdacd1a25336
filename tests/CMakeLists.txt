find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# No test may use the user's cache of calibrations. CTest reads this file before it runs any.
file(CONFIGURE OUTPUT no-cache.cmake CONTENT "set(ENV{SECUREND_CACHE} off)\n" @ONLY)
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/no-cache.cmake)

# These depend most on the system's libraries, and get the label `quick` too.
set(quick_tests test-air test-air-gr-uhd test-blocks test-common test-scenario)

# One GoogleTest program. Each LABEL selects it in `ctest -L`, and `tests-LABEL` builds it. Those
# labelled `unit` also run under AddressSanitizer and UBSan, and `threads` under ThreadSanitizer.
function(securend_add_test name)
    cmake_parse_arguments(ARG "" "" "LABEL;SOURCES;LIBRARIES" ${ARGN})
    if(name IN_LIST quick_tests)
        list(APPEND ARG_LABEL quick)
    endif()
    add_executable(${name} ${ARG_SOURCES})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
    # Test bodies are mostly macros, which are slow to optimise and gain nothing from it.
    target_compile_options(${name} PRIVATE -O0)
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} GTest::gmock GTest::gtest_main)
    foreach(label ${ARG_LABEL})
        if(NOT TARGET tests-${label})
            add_custom_target(tests-${label})
        endif()
        add_dependencies(tests-${label} ${name})
    endforeach()
    # Discovery cannot pass a list on, and `ctest -L` matches any part of a label.
    list(JOIN ARG_LABEL "+" labels)
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 120 NO_PRETTY_VALUES
        PROPERTIES LABELS ${labels} TIMEOUT 900)
endfunction()

file(GLOB areas CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(area ${areas})
    cmake_path(GET area PARENT_PATH folder)
    add_subdirectory(${folder})
endforeach()
