pkg_check_modules(FFTW3F REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
find_library(FFTW3F_THREADS_LIBRARY fftw3f_threads REQUIRED)
find_library(FEC_LIBRARY fec REQUIRED)
find_package(Boost REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

add_library(securend-phy STATIC
    body_code.cc
    decoder.cc
    demodulator.cc
    detector.cc
    dsp.cc
    fft.cc
    first_path.cc
    frame_format.cc
    front_end.cc
    kernels.cc
    leading_edge.cc
    path_fit.cc
    pulse.cc
    ranging.cc
    receiver.cc
    cir.cc
    settings.cc
    site_noise.cc
    sounding.cc
    transmitter.cc)
target_link_libraries(securend-phy
    PUBLIC securend-core
    PRIVATE Boost::headers Eigen3::Eigen PkgConfig::SODIUM PkgConfig::FFTW3F
        ${FFTW3F_THREADS_LIBRARY} ${FEC_LIBRARY})
# Complex products vectorise only without the standard's recovery of infinities.
target_compile_options(securend-phy PRIVATE
    $<$<NOT:$<CONFIG:Debug>>:-O3>
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -ffp-contract=fast>)
