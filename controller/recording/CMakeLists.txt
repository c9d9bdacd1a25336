# Reads IQ recordings. It needs neither radios nor scenarios.
add_library(securend-recording STATIC
    recording_reader.cc
    sha512.cc)
target_link_libraries(securend-recording
    PUBLIC securend-common securend-core
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)

# Puts a recording through the receiver.
add_library(securend-playback STATIC playback.cc)
target_link_libraries(securend-playback PUBLIC securend-phy securend-recording)

# Records runs, and replays them.
add_library(securend-replay STATIC
    replay.cc
    run_record.cc
    run_recorder.cc
    sigmf_writer.cc
    stream_recorder.cc)
if(NOT CMAKE_UNITY_BUILD)
    set_source_files_properties(replay.cc run_record.cc run_recorder.cc
        PROPERTIES COMPILE_OPTIONS -O0)
endif()
target_link_libraries(securend-replay
    PUBLIC securend-experiment securend-playback
    PRIVATE nlohmann_json::nlohmann_json Threads::Threads)
