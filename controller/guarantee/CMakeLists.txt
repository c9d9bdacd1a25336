# Which relays a setting is sure to catch.
add_library(securend-guarantee STATIC
    first_copies.cc
    guarantee.cc
    guarantee_text.cc
    reshaping.cc
    setting_errors.cc)
target_link_libraries(securend-guarantee PUBLIC securend-testbed PRIVATE securend-adversary)
