if(TARGET installable AND TARGET securend-gui AND TARGET securend_python)
    foreach(part prefix deb)
        add_test(NAME installed_${part} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed_test.sh
            ${part} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
        set_tests_properties(installed_${part} PROPERTIES LABELS package TIMEOUT 900)
    endforeach()
endif()
