# What an attacking relay does to the frames that it carries on a virtual air.
add_library(securend-adversary STATIC
    attacker.cc
    causal_fit.cc
    chip_reader.cc
    reshaper.cc
    tactics.cc)
target_link_libraries(securend-adversary PUBLIC securend-scenario PRIVATE Eigen3::Eigen)
