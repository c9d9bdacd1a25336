add_library(securend-common STATIC
    atomic_file.cc
    csv.cc
    iq_file.cc
    json_text.cc
    line_file.cc
    network_address.cc
    quantity_text.cc
    suggest.cc
    text_file.cc)
target_include_directories(securend-common PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(securend-common PUBLIC fmt::fmt)
