if(NOT TARGET securend-gui)
    return()
endif()
find_package(Qt6 REQUIRED COMPONENTS Test Widgets)

securend_add_test(test-gui-model LABEL gui
    SOURCES model_test.cc
    LIBRARIES securend-burst securend-gui-model)
securend_add_test(test-gui-window LABEL gui
    SOURCES window_test.cc
    LIBRARIES securend-gui-widgets Qt6::Test)
add_dependencies(test-gui-window securend-gui)
# It includes the controller, whose names must not meet macros such as `emit`.
target_compile_definitions(test-gui-window PRIVATE
    QT_NO_KEYWORDS SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
