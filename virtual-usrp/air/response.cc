// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/response.h"

#include <algorithm>

namespace securend::air {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

/// The gain at one edge of the sample rate exceeds that at the other by up to this much.
constexpr double kMaxTilt_db = 0.25;
/// A mismatch sends a faint echo after the signal, and the gain ripples by this much either way.
constexpr double kRipple_db = 0.1;

/// A unit's delay swings by this much either way as the carrier moves.
constexpr double kDelaySwing_s = 0.5e-9;
constexpr double kUsualCarrier_hz = 2.45e9;

/// A waveform holds nothing beyond half its rate. Fading the response out around there, over this
/// share of the rate, keeps its filter short and leaves it exact up to 0.42 of the rate.
constexpr double kFadeWidth = 0.02;
constexpr double kLongestResponseReach = 512;
/// Rates and offsets that differ by less than this share of the rate use the same filter.
constexpr double kDesignStep = 1e-4;
constexpr std::size_t kMostDesigns = 256;

std::complex<double> echo_at(const Tap& tap, double frequency_hz) {
    return tap.gain * std::polar(1.0, -kTwoPi * frequency_hz * tap.delay_ns * 1e-9);
}

/// This is a slow wave over the carrier, as mismatches in a front end cause. It has an amplitude
/// of 1, and is 0 at the usual carrier.
double swing(RandomKey key, double carrier_hz) {
    const double phase = key.uniform(0, kTwoPi);
    const double period_hz = key.with("period").uniform(150e6, 400e6);
    return std::sin(phase + kTwoPi * (carrier_hz - kUsualCarrier_hz) / period_hz) - std::sin(phase);
}

}  // namespace

FilterSection unit_variation(RandomKey unit, double sample_rate_hz, double carrier_hz) {
    const double tilt_db = unit.with("tilt").uniform(-kMaxTilt_db, kMaxTilt_db) +
                           kMaxTilt_db * swing(unit.with("tilt swing"), carrier_hz);
    const Tap echo{
        1e9 * unit.with("ripple period").uniform(1.5, 4.0) / sample_rate_hz,
        std::polar(amplitude_of_db(kRipple_db) - 1, unit.with("ripple phase").uniform(0, kTwoPi))};
    return [=](double frequency_hz) {
        return amplitude_of_db(tilt_db * std::clamp(frequency_hz / sample_rate_hz, -1.0, 1.0)) *
               (1.0 + echo_at(echo, frequency_hz + (carrier_hz - kUsualCarrier_hz)));
    };
}

double carrier_delay_s(RandomKey unit, double carrier_hz) {
    return kDelaySwing_s * swing(unit.with("delay swing"), carrier_hz);
}

std::vector<Tap> at_carrier(std::vector<Tap> taps, double offset_hz) {
    // A host's tuning is off by a fraction of a hertz, which should leave the taps as they are.
    constexpr double kSameCarrier_hz = 1e3;
    for (Tap& tap : taps) {
        tap.gain = std::abs(offset_hz) < kSameCarrier_hz ? tap.gain : echo_at(tap, offset_hz);
    }
    return taps;
}

ChainResponse::ChainResponse(std::vector<FilterSection> sections, std::vector<Tap> measured,
                             double sample_rate_hz)
    : sections_(std::move(sections)),
      measured_(std::move(measured)),
      sample_rate_hz_(sample_rate_hz) {
    double energy = 0.0;
    for (const Tap& tap : measured_) {
        energy += std::norm(tap.gain);
        last_tap_s_ = std::max(last_tap_s_, tap.delay_ns * 1e-9);
    }
    for (Tap& tap : measured_) {
        tap.gain /= std::sqrt(energy);
    }
    constexpr int kPoints = 32;
    double power = 0.0;
    double moment_s = 0.0;
    for (int point = -kPoints; point <= kPoints; ++point) {
        std::complex<double> gain;
        std::complex<double> delayed_s;
        for (const Tap& tap : measured_) {
            const std::complex<double> echo = echo_at(tap, sample_rate_hz * point / (4 * kPoints));
            gain += echo;
            delayed_s += echo * tap.delay_ns * 1e-9;
        }
        power += std::norm(gain);
        moment_s += std::real(delayed_s * std::conj(gain));
    }
    measured_delay_s_ = power > 0 ? moment_s / power : 0.0;
}

std::complex<double> ChainResponse::modelled_at(double frequency_hz) const {
    std::complex<double> gain = 1.0;
    for (const FilterSection& section : sections_) {
        gain *= section(frequency_hz);
    }
    return gain;
}

std::complex<double> ChainResponse::at(double frequency_hz) const {
    std::complex<double> measured = measured_.empty() ? 1.0 : 0.0;
    for (const Tap& tap : measured_) {
        measured += echo_at(tap, frequency_hz);
    }
    return measured * modelled_at(frequency_hz);
}

std::int64_t ChainResponse::reach(double waveform_rate_hz) const {
    return std::llround(std::clamp<double>(kResponseReach * waveform_rate_hz / sample_rate_hz_,
                                           kResponseReach, kLongestResponseReach));
}

double ChainResponse::lead_s(double waveform_rate_hz) const {
    const std::int64_t samples =
        (sections_.empty() ? 0 : reach(waveform_rate_hz)) + (measured_.empty() ? 0 : kKernelReach);
    return static_cast<double>(samples) / waveform_rate_hz;
}

double ChainResponse::lag_s(double waveform_rate_hz) const {
    return lead_s(waveform_rate_hz) + last_tap_s_;
}

Filter ChainResponse::modelled_filter(double waveform_rate_hz, double offset_hz, double edge,
                                      double delay_samples) const {
    const std::int64_t taps_each_side = reach(waveform_rate_hz);
    Filter filter{.first = std::llround(delay_samples) - taps_each_side};
    filter.taps.resize(static_cast<std::size_t>(2 * taps_each_side + 1));
    const double first_samples = static_cast<double>(filter.first) - delay_samples;
    const double step = 0.25 / static_cast<double>(taps_each_side);
    const auto points = std::llround((edge + 6 * kFadeWidth) / step);
    for (std::int64_t point = -points; point <= points; ++point) {
        const double cycles = step * static_cast<double>(point);
        const double fade =
            std::erfc((std::abs(cycles) - edge) / kFadeWidth / std::numbers::sqrt2) / 2;
        const std::complex<double> turn = std::polar(1.0, kTwoPi * cycles);
        std::complex<double> wave = modelled_at(cycles * waveform_rate_hz + offset_hz) *
                                    std::polar(step * fade, kTwoPi * cycles * first_samples);
        for (std::complex<double>& tap : filter.taps) {
            tap += wave;
            wave *= turn;
        }
    }
    return filter;
}

Filter ChainResponse::design(double waveform_rate_hz, double offset_hz) const {
    const Filter filter =
        sections_.empty() ? Filter{{1.0}} : modelled_filter(waveform_rate_hz, offset_hz, 0.5, 0.0);
    return measured_.empty() ? filter
                             : in_series(filter, multipath_filter(measured_, waveform_rate_hz));
}

Filter ChainResponse::at_antenna(double delay_samples) const {
    // Without a section that interpolates, the converter is taken to end the band at half the rate.
    const bool interpolates = std::abs(modelled_at(sample_rate_hz_)) < 0.1;
    const Filter filter = modelled_filter(sample_rate_hz_, 0.0, interpolates ? 1.5 : 0.5,
                                          delay_samples - measured_delay_s_ * sample_rate_hz_);
    return measured_.empty() ? filter
                             : in_series(filter, multipath_filter(measured_, sample_rate_hz_));
}

Filter ChainResponse::filter(double waveform_rate_hz, double offset_hz) const {
    const auto rounded = [](double share) { return kDesignStep * std::round(share / kDesignStep); };
    const std::pair key(rounded(std::log(waveform_rate_hz / sample_rate_hz_)),
                        rounded(offset_hz / sample_rate_hz_));
    const std::lock_guard lock(mutex_);
    if (!designs_.contains(key)) {
        if (designs_.size() >= kMostDesigns) {
            designs_.clear();
        }
        designs_[key] = design(sample_rate_hz_ * std::exp(key.first), sample_rate_hz_ * key.second);
    }
    return designs_.at(key);
}

}  // namespace securend::air
