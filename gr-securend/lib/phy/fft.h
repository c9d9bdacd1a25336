// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

/// Unscaled transforms of any length, safe on any thread.
namespace securend::phy {

/// The least length from `least` up that transforms fast. It is even.
Index fast_fft_size(Index least);

/// `signal` is padded with zeros to `size`.
Samples fft(SampleSpan signal, Index size);
Samples inverse_fft(SampleSpan spectrum);

/// The frequency of a bin in cycles a sample, from -1/2 up to 1/2.
constexpr double bin_frequency(Index bin, Index size) {
    return static_cast<double>(2 * bin < size ? bin : bin - size) / static_cast<double>(size);
}

}  // namespace securend::phy
