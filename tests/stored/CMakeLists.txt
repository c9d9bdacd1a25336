securend_add_test(test-stored LABEL programs
    SOURCES stored_test.cc
    LIBRARIES securend-audit securend-replay securend-report securend-sweep)
target_compile_definitions(test-stored PRIVATE SECUREND_STORED="${CMAKE_CURRENT_SOURCE_DIR}")
if(TARGET securend-gui-model)
    target_link_libraries(test-stored PRIVATE securend-gui-model)
    target_compile_definitions(test-stored PRIVATE SECUREND_HAS_GUI)
endif()
