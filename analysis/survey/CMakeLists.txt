# Measures a site: its noise, and the ranging errors that its multipath causes.
add_library(securend-survey STATIC
    guided_survey.cc
    placements.cc
    site_noise.cc
    site_survey.cc)
target_link_libraries(securend-survey PUBLIC securend-experiment securend-run-folder securend-sigmf)
