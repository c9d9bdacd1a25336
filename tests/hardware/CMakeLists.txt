foreach(case B210Cable X310SharedReference CableRelay SdrRelayOverTheAir)
    add_test(NAME Rehearsal.${case}
        COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/rehearsal_test.py ${case})
    set_tests_properties(Rehearsal.${case} PROPERTIES LABELS hardware TIMEOUT 1800
        ENVIRONMENT SECUREND_PROGRAM=$<TARGET_FILE:securend>)
endforeach()
