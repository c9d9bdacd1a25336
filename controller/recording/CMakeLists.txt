# Reads and writes IQ recordings. It needs neither radios nor scenarios.
add_library(securend-recording STATIC
    recording_reader.cc
    sha512.cc)
target_link_libraries(securend-recording
    PUBLIC securend-common securend-core
    PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)
