# Runs scenarios burst by burst, and audits them.
add_library(securend-trial STATIC adversary_table.cc random_settings.cc setting_draw.cc trial.cc)
target_compile_definitions(securend-trial PRIVATE SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
target_link_libraries(securend-trial PUBLIC securend-audit securend-burst securend-check securend-run-folder)

add_executable(securend-trials trials.cc)
target_link_libraries(securend-trials PRIVATE securend-trial)

securend_add_test(test-paper LABEL trials
    SOURCES claims_test.cc group_test.cc guarantee_test.cc
    LIBRARIES securend-trial)

target_compile_options(securend-trial PRIVATE -O1)
target_compile_options(securend-trials PRIVATE -O0)
