include(GNUInstallDirs)

# The tests are defined after this call, and so are not hardened. They then compile exactly as in a
# build with sanitizers, which can take them from ccache.
securend_harden(${PROJECT_SOURCE_DIR})

# The path to the libraries is relative, so that an installed tree works under any prefix, and after
# a move.
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(programs securend)
if(TARGET securend-gui)
    list(APPEND programs securend-gui)
    configure_file(securend-gui.1.in securend-gui.1 @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/securend-gui.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    install(FILES securend-gui.desktop DESTINATION ${CMAKE_INSTALL_DATADIR}/applications)
    install(FILES securend.svg DESTINATION ${CMAKE_INSTALL_DATADIR}/icons/hicolor/scalable/apps)
endif()
set_target_properties(${programs} PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")
install(TARGETS ${programs})

# UHD's macros would put the checkout's path into the module.
target_compile_options(securend-virtual-usrp PRIVATE -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)

add_executable(securend-describe describe.cc)
target_compile_options(securend-describe PRIVATE -O0)
target_link_libraries(securend-describe PRIVATE securend-commands)
set_target_properties(securend-describe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Fills in the template NAME.in with the subcommands, and installs it as PATH.
function(securend_describe name path)
    add_custom_command(OUTPUT ${name}
        COMMAND securend-describe ${CMAKE_CURRENT_SOURCE_DIR}/${name}.in ${name}
        DEPENDS securend-describe ${name}.in VERBATIM)
    cmake_path(GET path PARENT_PATH folder)
    cmake_path(GET path FILENAME file)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION ${folder} RENAME ${file})
endfunction()
securend_describe(securend.1 ${CMAKE_INSTALL_MANDIR}/man1/securend.1)
securend_describe(securend.bash ${CMAKE_INSTALL_DATADIR}/bash-completion/completions/securend)
securend_describe(securend.zsh ${CMAKE_INSTALL_DATADIR}/zsh/site-functions/_securend)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/securend)
set(manual ${CMAKE_INSTALL_DATAROOTDIR}/doc/securend)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${manual})
install(FILES
    ${PROJECT_SOURCE_DIR}/CONTRIBUTING.md
    ${PROJECT_SOURCE_DIR}/LICENSE
    ${PROJECT_SOURCE_DIR}/README.md
    DESTINATION ${manual})

# This target builds everything that `cmake --install` needs.
add_custom_target(installable ALL DEPENDS securend.1 securend.bash securend.zsh)
add_dependencies(installable ${programs})
if(TARGET securend_python)
    add_dependencies(installable securend_python)
endif()
