find_package(nlohmann_json REQUIRED)

securend_add_test(test-reader LABEL unit
    SOURCES reader_test.cc
    LIBRARIES securend-sigmf)

securend_add_test(test-replay LABEL programs
    SOURCES replay_test.cc
    LIBRARIES securend-replay securend-uhd nlohmann_json::nlohmann_json)
target_compile_definitions(test-replay PRIVATE
    SECUREND_SIGMF_CHECK="${CMAKE_CURRENT_SOURCE_DIR}/validate_sigmf.py")
add_dependencies(test-replay securend)

foreach(test test-reader test-replay)
    target_compile_options(${test} PRIVATE -O0)
endforeach()
