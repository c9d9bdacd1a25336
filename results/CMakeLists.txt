# Nothing here runs per sample, and -O2 would double the time that it takes to build.
add_compile_options(-O1)

add_subdirectory(cache)
add_subdirectory(run-folder)
add_subdirectory(sigmf)
add_subdirectory(replay)
