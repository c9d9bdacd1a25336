add_library(securend-simulation STATIC channel.cc disturbances.cc link.cc responses.cc)
target_include_directories(securend-simulation PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(securend-simulation PUBLIC securend-phy)
target_compile_options(securend-simulation PRIVATE -O3 $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
