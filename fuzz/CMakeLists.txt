# Each NAME.cc here is a target; CONTRIBUTING.md says how to write one. The ordinary build makes a
# test of it, which replays inputs/NAME. With SECUREND_FUZZ it becomes the program fuzz-NAME.

file(GLOB fuzz_sources CONFIGURE_DEPENDS *.cc)
if(SECUREND_FUZZ)
    add_library(fuzz-driver OBJECT support/libfuzzer.cc)
    target_link_options(fuzz-driver INTERFACE -fsanitize=fuzzer)
else()
    add_library(fuzz-driver OBJECT support/replay_inputs.cc)
endif()
target_include_directories(fuzz-driver PUBLIC
    ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/gr-securend/lib ${PROJECT_SOURCE_DIR}/virtual-usrp)

foreach(source ${fuzz_sources})
    cmake_path(GET source STEM name)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    file(STRINGS ${source} needs REGEX "^// Needs: ")
    string(REPLACE "// Needs: " "" needs "${needs}")
    string(REPLACE " " ";" needs "${needs}")

    add_executable(fuzz-${name} ${source})
    target_link_libraries(fuzz-${name} PRIVATE fuzz-driver)
    foreach(need ${needs})
        if(need MATCHES "\\.cc$")
            target_sources(fuzz-${name} PRIVATE ${PROJECT_SOURCE_DIR}/${need})
        else()
            target_link_libraries(fuzz-${name} PRIVATE ${need})
        endif()
    endforeach()
    set_target_properties(fuzz-${name} PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
    if(NOT SECUREND_FUZZ)
        target_compile_options(fuzz-${name} PRIVATE -O0)
        add_dependencies(tests-unit fuzz-${name})
        add_test(NAME FuzzInputs.${name}
            COMMAND fuzz-${name} ${CMAKE_CURRENT_SOURCE_DIR}/inputs/${name})
        set_tests_properties(FuzzInputs.${name} PROPERTIES LABELS unit TIMEOUT 900)
    endif()
endforeach()
