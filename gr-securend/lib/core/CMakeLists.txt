add_library(securend-core STATIC timestamp.cc)
target_include_directories(securend-core PUBLIC ${PROJECT_SOURCE_DIR}/lib)
