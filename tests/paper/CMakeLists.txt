# Runs scenarios burst by burst, and audits them.
add_library(securend-trial STATIC adversary_table.cc random_settings.cc trial.cc)
target_compile_definitions(securend-trial PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
target_link_libraries(securend-trial PUBLIC securend-audit securend-burst)

add_executable(securend-trials trials.cc)
target_link_libraries(securend-trials PRIVATE securend-trial)

securend_add_test(test-paper LABEL trials
    SOURCES claims_test.cc
    LIBRARIES securend-trial)

foreach(target securend-trial securend-trials)
    target_compile_options(${target} PRIVATE -O0)
endforeach()
