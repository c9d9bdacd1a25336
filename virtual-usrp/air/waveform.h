// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"
#include "air/units.h"
#include "air/vector_math.h"

#include <cstdint>
#include <span>
#include <vector>

namespace securend::air {

/// The interpolator looks this many samples to either side.
inline constexpr std::int64_t kKernelReach = kKernelTaps / 2;

/// This is an FIR filter at a waveform's own rate. `taps[0]` has a delay of `first` samples.
struct Filter {
    std::vector<std::complex<double>> taps;
    std::int64_t first = 0;
};

/// Turns a CIR with any fractional delays into a filter of unit energy.
Filter multipath_filter(std::span<const Tap> taps, double sample_rate_hz);

/// Designs a filter that passes `low` to `high`, in cycles a sample, and looks `reach` samples to
/// either side.
Filter band_filter(double low, double high, std::int64_t reach);

/// Convolves two filters, and drops the outer taps that are too faint to change a sample.
Filter in_series(const Filter& one, const Filter& other);

/// A waveform is a band-limited signal that is zero outside its samples, and can be read between
/// them.
class Waveform {
public:
    /// `samples[0]` lies at position `first`.
    explicit Waveform(std::span<const Sample> samples, std::int64_t first = 0);

    std::int64_t first() const { return first_; }
    std::int64_t size() const { return static_cast<std::int64_t>(padded_.size()) - 2 * kPadding; }
    std::span<const Sample> samples() const {
        return {padded_.begin() + kPadding, padded_.end() - kPadding};
    }
    double energy() const;

    Waveform filtered(const Filter& filter) const;

    /// Reads kBlock values, `step` apart, from `position` on.
    void read_block(double position, double step, Sample* out) const;

private:
    static constexpr std::int64_t kPadding = 2 * kBlock;

    std::vector<Sample> padded_;
    std::int64_t first_;
};

}  // namespace securend::air
