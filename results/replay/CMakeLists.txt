# Records a run, and decides it again from the recording.
add_library(securend-replay STATIC
    replay.cc
    replayed_time.cc
    run_record.cc
    run_recorder.cc
    stream_recorder.cc)
target_link_libraries(securend-replay
    PUBLIC securend-run-folder securend-sigmf
    PRIVATE nlohmann_json::nlohmann_json Threads::Threads)
