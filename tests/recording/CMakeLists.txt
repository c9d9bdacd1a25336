securend_add_test(recording_test LABEL recording
    SOURCES reader_test.cc
    LIBRARIES securend-recording)
