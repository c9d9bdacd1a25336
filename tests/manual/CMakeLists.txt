# Gives `lines` one entry for each library under `folder`: its name, and those that it links.
function(securend_list_links folder)
    get_property(targets DIRECTORY ${folder} PROPERTY BUILDSYSTEM_TARGETS)
    foreach(target ${targets})
        get_target_property(type ${target} TYPE)
        get_target_property(links ${target} LINK_LIBRARIES)
        if(type MATCHES "(STATIC|SHARED|MODULE|OBJECT)_LIBRARY")
            list(JOIN links " " links)
            list(APPEND lines "${target} ${links}")
        endif()
    endforeach()
    get_property(subfolders DIRECTORY ${folder} PROPERTY SUBDIRECTORIES)
    list(FILTER subfolders EXCLUDE REGEX "/(bench|fuzz|python/securend|tests)$")
    foreach(subfolder ${subfolders})
        securend_list_links(${subfolder})
    endforeach()
    set(lines ${lines} PARENT_SCOPE)
endfunction()

securend_list_links(${PROJECT_SOURCE_DIR})
add_test(NAME manual COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/manual_test.py
    ${PROJECT_SOURCE_DIR} ${lines})
set_tests_properties(manual PROPERTIES LABELS programs)

add_test(NAME manual-example COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/example_test.py
    ${PROJECT_SOURCE_DIR} $<TARGET_FILE_DIR:securend>)
set_tests_properties(manual-example PROPERTIES LABELS programs)
