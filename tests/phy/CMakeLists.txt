# The benchmarks use it too.
if(NOT TARGET securend-simulation)
    add_subdirectory(simulation)
endif()

securend_add_test(test-phy LABEL unit
    SOURCES first_path_test.cc ranging_test.cc waveform_test.cc
    LIBRARIES securend-simulation Threads::Threads)
