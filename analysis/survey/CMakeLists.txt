# Measures a site.
add_library(securend-survey STATIC
    site_noise.cc)
target_link_libraries(securend-survey PUBLIC securend-experiment securend-sigmf)
