// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/chip_reader.h"

#include "phy/pulse.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::adversary {
namespace {

using phy::Index;
using phy::kSamplesPerChip;

/// The half-band filters ring for about this many samples.
constexpr Index kLongestWindow = 20;
constexpr Index kLongestFeedback = 24;

/// The sum of weights[i] * newest[-i]. It is written out, since the operator checks for NaN.
phy::Sample sum_backwards(const phy::Samples& weights, const phy::Sample* newest) {
    float real = 0.0F;
    float imaginary = 0.0F;
    for (const phy::Sample& weight : weights) {
        real += weight.real() * newest->real() - weight.imag() * newest->imag();
        imaginary += weight.real() * newest->imag() + weight.imag() * newest->real();
        --newest;
    }
    return {real, imaginary};
}

}  // namespace

ChipReader::ChipReader(const air::Filter& pulse, Index last_tap, double noise_power)
    : last_tap_(last_tap) {
    // A chip is decided anew until its peak has come in.
    for (Index newest = last_tap;
         equalisers_.empty() || newest < std::lround(phy::kPulseCentreSamples) + kSamplesPerChip;
         newest += kSamplesPerChip) {
        const Index window = std::clamp<Index>(newest - pulse.first + 1, 1, kLongestWindow);
        const auto trace_of = [&](Index chips_later) {
            Eigen::VectorXcd trace = Eigen::VectorXcd::Zero(window);
            for (Index back = 0; back < window; ++back) {
                const Index tap = newest - back - kSamplesPerChip * chips_later - pulse.first;
                if (tap >= 0 && tap < std::ssize(pulse.taps)) {
                    trace(back) = pulse.taps[tap];
                }
            }
            return trace;
        };
        Eigen::MatrixXcd covariance = noise_power * Eigen::MatrixXcd::Identity(window, window);
        for (Index later = 1; kSamplesPerChip * later <= newest - pulse.first; ++later) {
            const Eigen::VectorXcd trace = trace_of(later);
            covariance += trace * trace.adjoint();
        }
        const Eigen::VectorXcd weights = covariance.llt().solve(trace_of(0));
        Equaliser& equaliser = equalisers_.emplace_back();
        for (const std::complex<double> weight : weights) {
            equaliser.feedforward.emplace_back(std::conj(weight));
        }
        const Index tail = pulse.first + std::ssize(pulse.taps) - (newest - window);
        for (Index earlier = 1; earlier <= std::min(kLongestFeedback, tail / kSamplesPerChip);
             ++earlier) {
            equaliser.feedback.emplace_back(weights.dot(trace_of(-earlier)));
        }
    }
}

phy::Samples ChipReader::read(phy::SampleSpan heard, Index first_sample, phy::SampleSpan known,
                              Index count) const {
    constexpr float kRoot2 = std::numbers::sqrt2_v<float>;
    phy::Samples chips(known.begin(), known.end());
    chips.resize(known.size() + static_cast<std::size_t>(count));
    phy::Samples earliest;
    for (Index chip = std::ssize(known); chip < std::ssize(chips); ++chip) {
        const phy::Sample* now = &heard[first_sample + kSamplesPerChip * chip + last_tap_];
        for (Index age = std::min(std::ssize(equalisers_) - 1, chip - std::ssize(known)); age >= 0;
             --age) {
            const Equaliser& equaliser = equalisers_[age];
            const phy::Sample evidence = sum_backwards(equaliser.feedforward, now) -
                                         sum_backwards(equaliser.feedback, &chips[chip - age - 1]);
            chips[chip - age] = {std::tanh(kRoot2 * evidence.real()) / kRoot2,
                                 std::tanh(kRoot2 * evidence.imag()) / kRoot2};
        }
        earliest.push_back(chips[chip]);
    }
    return earliest;
}

}  // namespace securend::adversary
