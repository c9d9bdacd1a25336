# Nothing here runs per sample, and -O2 would double the time that it takes to build.
add_compile_options(-O1)

add_subdirectory(plot)
add_subdirectory(audit)
add_subdirectory(check)
add_subdirectory(doctor)
add_subdirectory(survey)
add_subdirectory(sweep)
add_subdirectory(report)
