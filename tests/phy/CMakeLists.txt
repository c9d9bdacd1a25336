# The benchmarks use it too.
if(NOT TARGET securend-simulation)
    add_subdirectory(simulation)
endif()
