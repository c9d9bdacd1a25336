// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/hopping.h"

#include "protocol/wide_channel.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::protocol {
namespace {

using Gain = std::complex<double>;
using Gains = std::vector<Gain>;

constexpr std::size_t kBandPoints = 2 * kHopReachPoints + 1;
constexpr std::size_t kFirstBandPoint = kResponsePoints / 2 - kHopReachPoints;
constexpr double kPointSpacing = response_frequency(1) - response_frequency(0);

/// Returns how far a point of a band can be trusted, which follows the chip pulse's power there.
double weight_of(std::size_t point) {
    return std::erfc((std::abs(response_frequency(kFirstBandPoint + point)) - 0.25) / 0.078) / 2;
}

/// Returns a measured channel as it would be `delay_samples` later.
Gains band_of(const FrequencyResponse& channel, double delay_samples) {
    Gains band;
    for (std::size_t point = kFirstBandPoint; band.size() < kBandPoints; ++point) {
        band.push_back(
            Gain(channel[point]) *
            std::polar(1.0, -2 * std::numbers::pi * response_frequency(point) * delay_samples));
    }
    return band;
}

/// Returns the share of a band's energy that a single path at its frame's time does not explain.
double multipath_share(const Gains& band) {
    Gain sum;
    double energy = 0.0;
    double weights = 0.0;
    for (std::size_t point = 0; point < kBandPoints; ++point) {
        sum += weight_of(point) * band[point];
        energy += weight_of(point) * std::norm(band[point]);
        weights += weight_of(point);
    }
    return 1 - std::norm(sum) / (weights * energy);
}

/// A wide channel that grows by one band at a time.
class Stitcher {
public:
    void add(const Gains& band, std::size_t first_point) {
        Gain agreement;
        double own_energy = 0.0;
        double known_energy = 0.0;
        for (std::size_t at = first_point; at < sums_.size(); ++at) {
            const std::size_t point = at - first_point;
            const Gain known = sums_[at] / weights_[at];
            const double weight = 1 / (1 / weights_[at] + 1 / weight_of(point));
            agreement += weight * known * std::conj(band[point]);
            own_energy += weight * std::norm(band[point]);
            known_energy += weight * std::norm(known);
        }
        const Gain turn =
            sums_.empty() ? 1.0
                          : agreement / std::abs(agreement) * std::sqrt(known_energy / own_energy);
        sums_.resize(first_point + kBandPoints);
        weights_.resize(sums_.size());
        for (std::size_t point = 0; point < kBandPoints; ++point) {
            sums_[first_point + point] += weight_of(point) * turn * band[point];
            weights_[first_point + point] += weight_of(point);
        }
    }

    Gains channel() const {
        Gains gains(sums_.size());
        std::ranges::transform(sums_, weights_, gains.begin(), std::divides<>());
        return gains;
    }

private:
    Gains sums_;
    std::vector<double> weights_;
};

/// Delay 0 is that of the shortest hop, and no path is looked for beyond this many samples.
constexpr double kLastDelaySamples = 4.0;

DelayGrid grid_from(double first_s, double step_s, double rate_hz) {
    return {first_s, step_s,
            static_cast<std::size_t>((kLastDelaySamples / rate_hz - first_s) / step_s)};
}

}  // namespace

std::optional<JoinedRange> join_hops(std::span<const Outcome> outcomes, const HopPlan& plan) {
    const double rate_hz = plan.sample_rate_hz;
    if (outcomes.size() != plan.hops.size() || outcomes.size() < 2) {
        return std::nullopt;
    }
    const double step_points = std::round(
        (plan.hops[1].center_freq_hz - plan.hops[0].center_freq_hz) / rate_hz / kPointSpacing);
    const auto has_channel = [](const Outcome& outcome) {
        return outcome.measurement->timed_frame.channel.size() == kResponsePoints;
    };
    const bool overlap = step_points >= 1 && step_points <= kLongestHopPoints;
    if (!overlap || !std::ranges::all_of(outcomes, has_channel)) {
        return std::nullopt;
    }

    double shortest_s = HUGE_VAL;
    for (const Outcome& outcome : outcomes) {
        shortest_s = std::min(shortest_s, outcome.measurement->time_of_flight_s);
    }
    const auto hops = static_cast<double>(outcomes.size());
    Stitcher stitcher;
    double mean_samples = 0.0;
    double multipath = 0.0;
    double noise_share = 0.0;
    for (std::size_t hop = 0; hop < outcomes.size(); ++hop) {
        const Reception& frame = outcomes[hop].measurement->timed_frame;
        const double later_samples =
            (outcomes[hop].measurement->time_of_flight_s - shortest_s) * rate_hz;
        stitcher.add(band_of(frame.channel, later_samples),
                     hop * static_cast<std::size_t>(step_points));
        mean_samples += later_samples / hops;
        multipath += multipath_share(band_of(frame.channel, 0.0)) / hops;
        // Each point takes the noise of one sample, and the ranging field has two samples a chip.
        noise_share += kBandPoints * std::pow(10.0, -frame.quality.snr_db / 10) /
                       static_cast<double>(2 * plan.ranging_chips) / hops;
    }
    const WideChannel channel{stitcher.channel(), kPointSpacing * rate_hz};
    const double earliest_s = -kHopAllowanceSamples / rate_hz;
    const double path_s = first_path_s(
        channel, grid_from(earliest_s, channel.resolution_s() / 16, rate_hz), noise_share);

    // Hops that each show one path have nothing to resolve. If they differ, a relay has made them
    // so, and their joined CIR could show any path that it likes. Noise is counted twice over, so
    // that it cannot pass for a room.
    constexpr double kMisfitOfOnePath = 0.02;
    constexpr double kMisfitOfRoom = 0.05;
    const double misfit = std::sqrt(std::max(0.0, multipath - 2 * noise_share));
    const double room =
        std::clamp((misfit - kMisfitOfOnePath) / (kMisfitOfRoom - kMisfitOfOnePath), 0.0, 1.0);
    const double delay_s = std::lerp(mean_samples / rate_hz, path_s, room);
    if (!std::isfinite(delay_s + path_s)) {
        return std::nullopt;
    }

    const DelayGrid plotted =
        grid_from(earliest_s - 2 * channel.resolution_s(), channel.resolution_s() / 4, rate_hz);
    JoinedRange joined{
        shortest_s + delay_s,
        {.step_ns = 1e9 * plotted.step_s, .first_path_ns = 1e9 * (delay_s - plotted.first_s)}};
    joined.profile.magnitudes = cir_of(channel, plotted);
    return joined;
}

}  // namespace securend::protocol
