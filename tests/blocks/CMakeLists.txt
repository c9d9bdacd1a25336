pkg_check_modules(BLOCK_TEST_LIBRARIES REQUIRED IMPORTED_TARGET gnuradio-blocks uhd)

securend_add_test(test-blocks LABEL unit
    SOURCES physical_layer_test.cc
    LIBRARIES gnuradio-securend securend-simulation PkgConfig::BLOCK_TEST_LIBRARIES)

# Its own copy of the registry, with the example added, takes the place of the library's.
set(protocol_dir ${PROJECT_SOURCE_DIR}/gr-securend/lib/protocol)
get_source_file_property(kinds ${protocol_dir}/policy.cc DIRECTORY ${protocol_dir} COMPILE_DEFINITIONS)
# Whoever follows the page has registered it already.
if(NOT kinds MATCHES cr_tlr)
    set(example ${protocol_dir}/policy.cc ${PROJECT_SOURCE_DIR}/docs/examples/cr_tlr.cc)
    set_source_files_properties(${protocol_dir}/policy.cc PROPERTIES
        COMPILE_DEFINITIONS ${kinds},cr_tlr)
endif()
securend_add_test(test-nodes LABEL unit
    SOURCES added_protocol_test.cc autopilot_test.cc ${example}
    LIBRARIES securend-protocol)
target_compile_definitions(test-nodes PRIVATE SECUREND_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
