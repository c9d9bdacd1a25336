find_package(CLI11 REQUIRED)

# Optimises the relays that reshape frames against the real receiver.
add_library(securend-attack-search STATIC search.cc)
target_compile_definitions(securend-attack-search PRIVATE
    SECUREND_SCENARIOS="${PROJECT_SOURCE_DIR}/scenarios")
target_link_libraries(securend-attack-search PUBLIC securend-burst securend-experiment)

add_executable(securend-attacks main.cc)
target_link_libraries(securend-attacks PRIVATE securend-attack-search CLI11::CLI11)

securend_add_test(test-attacks LABEL trials
    SOURCES attacks_test.cc
    LIBRARIES securend-attack-search)

foreach(target securend-attack-search securend-attacks)
    target_compile_options(${target} PRIVATE -O0)
endforeach()
