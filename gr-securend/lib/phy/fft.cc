// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/fft.h"

#include <fftw3.h>

#include <algorithm>
#include <bit>
#include <map>
#include <mutex>

namespace securend::phy {
namespace {

static_assert(__STDCPP_DEFAULT_NEW_ALIGNMENT__ >= 16, "FFTW's plans assume this alignment");

// GNU Radio plans on threads of its own, under a lock that FFTW does not know of.
[[maybe_unused]] const bool kPlannerLocked = (fftwf_make_planner_thread_safe(), true);

fftwf_complex* raw(Samples& samples) {
    return reinterpret_cast<fftwf_complex*>(samples.data());
}

Samples transform(Samples input, int direction) {
    // Plans are kept for good: threads may still use them while the process ends.
    static auto& plans = *new std::map<std::pair<std::size_t, int>, fftwf_plan>;
    static std::mutex mutex;

    Samples output(input.size());
    std::unique_lock lock(mutex);
    fftwf_plan& plan = plans[{input.size(), direction}];
    if (plan == nullptr) {
        // An estimated plan is the same in every run, and so are the results.
        plan = fftwf_plan_dft_1d(static_cast<int>(input.size()), raw(input), raw(output), direction,
                                 FFTW_ESTIMATE);
    }
    lock.unlock();
    fftwf_execute_dft(plan, raw(input), raw(output));
    return output;
}

}  // namespace

Index fast_fft_size(Index least) {
    const auto power = static_cast<Index>(std::bit_ceil(std::max<std::size_t>(least, 16)));
    for (const Index eighths : {5, 6}) {
        if (power / 8 * eighths >= least) {
            return power / 8 * eighths;
        }
    }
    return power;
}

Samples fft(SampleSpan signal, Index size) {
    Samples padded(size);
    std::copy(signal.begin(), signal.end(), padded.begin());
    return transform(std::move(padded), FFTW_FORWARD);
}

Samples inverse_fft(SampleSpan spectrum) {
    return transform({spectrum.begin(), spectrum.end()}, FFTW_BACKWARD);
}

}  // namespace securend::phy
