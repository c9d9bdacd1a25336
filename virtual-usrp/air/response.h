// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/random_key.h"
#include "air/waveform.h"

#include <functional>
#include <map>
#include <mutex>

namespace securend::air {

/// The modelled filters of one direction ring for this many samples to either side of a pulse. A
/// realistic radio's delay is longer by as much, which keeps them causal.
inline constexpr std::int64_t kResponseReach = 32;

/// A section gives one filter's complex gain at a frequency in Hz from the carrier. It is about 1
/// at 0 Hz, and leaves out the filter's group delay there, which is part of the radio's delay.
using FilterSection = std::function<std::complex<double>(double frequency_hz)>;

/// Gives the tilt and ripple that set one unit apart from the others of its model.
/// Both change with the carrier.
FilterSection unit_variation(RandomKey unit, double sample_rate_hz, double carrier_hz);

/// Returns how much longer one unit's delay is on this carrier than at 2.45 GHz.
double carrier_delay_s(RandomKey unit, double carrier_hz);

/// Returns taps as they are for a carrier that is `offset_hz` above their own.
std::vector<Tap> at_carrier(std::vector<Tap> taps, double offset_hz);

/// This is the frequency response of one direction of a radio at one sample rate. Threads may share
/// it.
class ChainResponse {
public:
    /// `measured` is a user's impulse response, which follows the sections. It may be empty.
    ChainResponse(std::vector<FilterSection> sections, std::vector<Tap> measured,
                  double sample_rate_hz);

    std::complex<double> at(double frequency_hz) const;

    /// Gives the mean group delay of the measured response over the middle half of the band.
    double measured_delay_s() const { return measured_delay_s_; }

    /// These say how long before and after a pulse the impulse response lasts, for a waveform at
    /// this rate.
    double lead_s(double waveform_rate_hz) const;
    double lag_s(double waveform_rate_hz) const;

    /// Gives the response as an FIR filter for a waveform whose carrier is `offset_hz` above the
    /// radio's.
    Filter filter(double waveform_rate_hz, double offset_hz) const;

    /// Gives the filter that turns the host's samples into samples of the signal at the antenna,
    /// images included, that are taken `delay_samples` sooner. It leaves out `measured_delay_s`.
    Filter at_antenna(double delay_samples) const;

private:
    std::complex<double> modelled_at(double frequency_hz) const;
    std::int64_t reach(double waveform_rate_hz) const;
    /// Gives the sections as one filter, up to `edge` cycles a sample from the waveform's carrier
    /// and `delay_samples` late.
    Filter modelled_filter(double waveform_rate_hz, double offset_hz, double edge,
                           double delay_samples) const;
    Filter design(double waveform_rate_hz, double offset_hz) const;

    std::vector<FilterSection> sections_;
    std::vector<Tap> measured_;
    double sample_rate_hz_;
    double measured_delay_s_ = 0.0;
    double last_tap_s_ = 0.0;
    mutable std::mutex mutex_;
    /// This caches the filters that were designed so far, by their rounded rate and offset.
    mutable std::map<std::pair<double, double>, Filter> designs_;
};

}  // namespace securend::air
