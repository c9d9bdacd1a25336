find_package(nlohmann_json REQUIRED)

add_library(securend-common STATIC
    atomic_file.cc
    csv.cc
    histogram.cc
    iq_file.cc
    json_fields.cc
    json_text.cc
    line_file.cc
    line_reader.cc
    network_address.cc
    quantity_text.cc
    suggest.cc
    terminal_text.cc
    text_file.cc)
target_include_directories(securend-common PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(securend-common PUBLIC fmt::fmt PRIVATE nlohmann_json::nlohmann_json)
