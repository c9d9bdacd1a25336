# Nothing here runs per sample, and -O2 would double the time that it takes to build.
add_compile_options(-O1)

# Each folder uses only those that come before it.
add_subdirectory(location)
add_subdirectory(scenario)
add_subdirectory(adversary)
add_subdirectory(testbed)
add_subdirectory(guarantee)
add_subdirectory(burst)
add_subdirectory(remote)
add_subdirectory(uhd)
add_subdirectory(experiment)
