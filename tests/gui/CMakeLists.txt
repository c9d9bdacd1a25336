if(NOT TARGET securend-gui)
    return()
endif()
find_package(Qt6 REQUIRED COMPONENTS Test Widgets)

securend_add_test(test-gui-model LABEL unit SOURCES model_test.cc LIBRARIES securend-gui-model)
securend_add_test(test-gui-window LABEL gui
    SOURCES window_test.cc
    LIBRARIES securend-gui-widgets Qt6::Test)
add_dependencies(test-gui-window securend-gui)
set_source_files_properties(model_test.cc window_test.cc PROPERTIES COMPILE_OPTIONS -O0)
