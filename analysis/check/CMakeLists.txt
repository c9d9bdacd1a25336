# What a scenario should give, before anything transmits.
add_library(securend-check STATIC
    forecast.cc
    rehearsal.cc)
target_link_libraries(securend-check PUBLIC securend-experiment)
