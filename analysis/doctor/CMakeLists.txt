add_library(securend-doctor STATIC
    doctor.cc
    findings.cc
    passband.cc
    trials.cc)
target_compile_options(securend-doctor PRIVATE -O0)
target_link_libraries(securend-doctor PUBLIC securend-experiment)
