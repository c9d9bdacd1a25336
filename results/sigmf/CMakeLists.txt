# IQ recordings in SigMF. It needs neither radios nor scenarios.
add_library(securend-sigmf STATIC
    playback.cc
    recording_reader.cc
    sha512.cc
    sigmf_writer.cc)
target_link_libraries(securend-sigmf
    PUBLIC securend-common securend-phy
    PRIVATE securend-protocol nlohmann_json::nlohmann_json PkgConfig::SODIUM)
