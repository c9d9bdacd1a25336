pkg_check_modules(AIR_TEST_UHD REQUIRED IMPORTED_TARGET uhd)
pkg_check_modules(AIR_TEST_GNURADIO REQUIRED IMPORTED_TARGET gnuradio-uhd gnuradio-blocks spdlog)

add_executable(test-air-other-host other_host.cc)
set_target_properties(test-air-other-host PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
target_compile_options(test-air-other-host PRIVATE -O0)
target_include_directories(test-air-other-host PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(test-air-other-host PRIVATE securend-air PkgConfig::AIR_TEST_UHD)

securend_add_test(test-air LABEL unit threads
    SOURCES device_test.cc process_test.cc propagation_test.cc realistic_test.cc
    LIBRARIES securend-air PkgConfig::AIR_TEST_UHD ${CMAKE_DL_LIBS})
target_compile_definitions(test-air PRIVATE
    SECUREND_MODULE_PATH="$<TARGET_FILE:securend-virtual-usrp>"
    SECUREND_OTHER_HOST="$<TARGET_FILE:test-air-other-host>")
add_dependencies(test-air test-air-other-host)

securend_add_test(test-air-gr-uhd LABEL unit
    SOURCES gr_uhd_test.cc
    LIBRARIES securend-air PkgConfig::AIR_TEST_UHD PkgConfig::AIR_TEST_GNURADIO)

# A sanitized module cannot be loaded into a program that is not.
if(SECUREND_SANITIZE)
    return()
endif()

# One of UHD's own programs, unchanged. Most exit with 0 whatever happens, so their words decide.
function(add_stock_test name program success)
    find_program(STOCK_${program} ${program}
        PATHS /usr/libexec/uhd/examples /usr/lib/uhd/examples /usr/local/lib/uhd/examples REQUIRED)
    add_test(NAME StockProgram.${name} COMMAND ${STOCK_${program}} ${ARGN})
    set_tests_properties(StockProgram.${name} PROPERTIES
        ENVIRONMENT UHD_MODULE_PATH=${PROJECT_BINARY_DIR}/uhd-modules
        PASS_REGULAR_EXPRESSION "${success}"
        FAIL_REGULAR_EXPRESSION "ERROR;Error:;failed:;Timeout while;Send timeout"
        LABELS unit TIMEOUT 300)
endfunction()

add_stock_test(find_devices uhd_find_devices "type: virtual" --args type=virtual)
foreach(model b205mini b210 n210 n310 x310 x410)
    add_stock_test(probe_${model} uhd_usrp_probe "TX Codec" --args type=virtual,model=${model})
endforeach()
add_stock_test(rx_timed_samples rx_timed_samples "samples, 1 full secs, 0.500000 frac.*Done!"
    --args type=virtual)
add_stock_test(tx_timed_samples tx_timed_samples "success" --args type=virtual)
add_stock_test(tx_bursts tx_bursts "success" --args type=virtual --freq 2.45e9)
add_stock_test(test_messages test_messages "Summary:.*Done!"
    --args type=virtual --ntests 20 --test-chain)
add_stock_test(txrx_loopback_to_file txrx_loopback_to_file "Done!"
    --tx-args type=virtual --tx-rate 1e6 --tx-freq 2.45e9 --wave-type SINE --wave-freq 1e4
    --rx-args type=virtual --rx-rate 1e6 --rx-freq 2.45e9 --nsamps 100000 --settling 1
    --file loopback.dat)
add_stock_test(benchmark_rate benchmark_rate
    "received samples: +[1-9].*dropped samples: +0.*transmitted samples: +[1-9].*Done!"
    --args type=virtual --rx_rate 25e6 --tx_rate 25e6 --duration 2)
add_stock_test(test_pps_input test_pps_input "Success!" --args type=virtual --source external)
add_stock_test(test_dboard_coercion test_dboard_coercion
    "successfully tuned to all frequencies.*successfully set all specified gain"
    --args type=virtual --rx --freq-step 3e9 --gain-step 10)
add_stock_test(sync_to_gps sync_to_gps "SUCCESS" --args type=virtual)

add_test(NAME StockBlocks.ShareAWallClockAir
    COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/shared_air_test.py)
set_tests_properties(StockBlocks.ShareAWallClockAir PROPERTIES
    ENVIRONMENT UHD_MODULE_PATH=${PROJECT_BINARY_DIR}/uhd-modules LABELS unit TIMEOUT 300)

if(TARGET securend_python)
    add_test(NAME Guest.JoinsARun
        COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/guest_test.py
            $<TARGET_FILE:securend> ${PROJECT_SOURCE_DIR}/scenarios/demo.toml)
    set_tests_properties(Guest.JoinsARun PROPERTIES LABELS programs TIMEOUT 600 ENVIRONMENT
        "UHD_MODULE_PATH=${PROJECT_BINARY_DIR}/uhd-modules;PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endif()
