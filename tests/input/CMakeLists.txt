securend_add_test(test-input LABEL unit
    SOURCES input_test.cc
    LIBRARIES securend-run-folder securend-sigmf)

if(TARGET securend-gui-model)
    securend_add_test(test-killed-run LABEL programs
        SOURCES killed_run_test.cc
        LIBRARIES securend-audit securend-burst securend-gui-model securend-report ${CMAKE_DL_LIBS})
    add_dependencies(test-killed-run securend)
endif()
