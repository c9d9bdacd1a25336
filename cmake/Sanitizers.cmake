# This file instruments the product's targets. A target that is left out is compiled as in the build
# without sanitizers, and so comes from ccache, if both are unity builds or neither is.

set(SECUREND_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")
if(SECUREND_SANITIZE)
    add_link_options(-fsanitize=${SECUREND_SANITIZE})
endif()

# Call this function on the top folder, once every target exists.
function(securend_sanitize folder)
    if(SECUREND_SANITIZE STREQUAL "thread")
        # These libraries start no threads, and two threads never share one of their objects.
        set(left_out "^securend-(calibration|common|phy|plot|scenario)$")
    else()
        set(left_out "^test-|^securend-(simulation|trial)$")
    endif()
    securend_compiled_targets(${folder} targets)
    list(FILTER targets EXCLUDE REGEX ${left_out})
    foreach(target ${targets})
        # A fortified call would bypass the sanitizers' own checks.
        target_compile_options(${target} PRIVATE -Wp,-U_FORTIFY_SOURCE)
        # Instrumented code is slow to optimise, so only code that runs per sample is optimised.
        string(REGEX MATCH "air-library|phy" per_sample ${target})
        target_compile_options(${target} PRIVATE -fsanitize=${SECUREND_SANITIZE}
            -fno-sanitize-recover=all -Wno-error -g1 $<IF:$<BOOL:${per_sample}>,-O1,-O0>)
    endforeach()
endfunction()
