add_library(securend-doctor STATIC
    doctor.cc
    findings.cc
    trials.cc)
set_source_files_properties(doctor.cc findings.cc trials.cc PROPERTIES COMPILE_OPTIONS -O0)
target_link_libraries(securend-doctor PUBLIC securend-experiment)
