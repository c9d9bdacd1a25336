// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/hopping.h"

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

/// A Kaiser window of this shape has its sidelobes 37 dB down, well under the edge's level.
constexpr double kWindowShape = 5.0;
/// The first path is timed where the CIR first rises to this share of its peak, which is -25 dB.
constexpr double kEdgeLevel = 0.056;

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

/// The delays at which a CIR is evaluated, in samples of one hop.
struct DelayGrid {
    double first = 0.0;
    double step = 0.0;
    std::size_t count = 0;
};

/// Returns the magnitude of a wide channel's CIR, scaled so that the largest is 1.
std::vector<double> cir_of(Gains channel, const DelayGrid& grid) {
    const double middle = static_cast<double>(channel.size() - 1) / 2;
    for (std::size_t point = 0; point < channel.size(); ++point) {
        const double place = static_cast<double>(point) / middle - 1;
        channel[point] *= std::cyl_bessel_i(0.0, kWindowShape * std::sqrt(1 - place * place));
    }
    std::vector<double> magnitudes;
    for (std::size_t i = 0; i < grid.count; ++i) {
        const double delay_samples = grid.first + static_cast<double>(i) * grid.step;
        const Gain turn = std::polar(1.0, -2 * std::numbers::pi * kPointSpacing * delay_samples);
        Gain sum;
        for (const Gain gain : channel) {
            sum = sum * turn + gain;
        }
        magnitudes.push_back(std::abs(sum));
    }
    const double peak = std::ranges::max(magnitudes);
    std::ranges::for_each(magnitudes, [&](double& magnitude) { magnitude /= peak; });
    return magnitudes;
}

/// Returns the delay at which a CIR first reaches `level`.
double rise_of(const std::vector<double>& cir, const DelayGrid& grid, double level) {
    const auto above = std::ranges::find_if(cir, [&](double value) { return value >= level; });
    if (above == cir.begin() || above == cir.end()) {
        return grid.first;
    }
    const double back = (*above - level) / (*above - above[-1]);
    return grid.first + (static_cast<double>(above - cir.begin()) - back) * grid.step;
}

struct WideFirstPath {
    double delay_samples = 0.0;
    DelayGrid grid;
    std::vector<double> cir;
};

/// Times the leading edge of a wide channel, but no earlier than the allowance before delay 0.
/// `noise_share` is the share of one band's energy that is noise.
WideFirstPath first_path_of(const Gains& channel, double noise_share) {
    constexpr double kLastDelaySamples = 4.0;
    constexpr double kStepsPerResolution = 16.0;
    const auto points = static_cast<double>(channel.size());
    const double resolution_samples = 1 / (kPointSpacing * points);
    // In a weak signal the level stays well over the noise, so a faint path is missed and the range
    // reads long.
    const double level = std::clamp(10 * std::sqrt(noise_share / points), kEdgeLevel, 0.5);

    DelayGrid grid{-2 * resolution_samples, resolution_samples / kStepsPerResolution,
                   2 * static_cast<std::size_t>(kStepsPerResolution) + 1};
    const double lead_samples = -rise_of(cir_of(Gains(channel.size(), 1.0), grid), grid, level);
    grid.first = -kHopAllowanceSamples - lead_samples;
    grid.count = static_cast<std::size_t>((kLastDelaySamples - grid.first) / grid.step);
    std::vector<double> cir = cir_of(channel, grid);
    return {rise_of(cir, grid, level) + lead_samples, grid, std::move(cir)};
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
    const WideFirstPath path = first_path_of(stitcher.channel(), noise_share);

    // Hops that each show one path have nothing to resolve. If they differ, a relay has made them
    // so, and their joined CIR could show any path that it likes. Noise is counted twice over, so
    // that it cannot pass for a room.
    constexpr double kMisfitOfOnePath = 0.02;
    constexpr double kMisfitOfRoom = 0.05;
    const double misfit = std::sqrt(std::max(0.0, multipath - 2 * noise_share));
    const double room =
        std::clamp((misfit - kMisfitOfOnePath) / (kMisfitOfRoom - kMisfitOfOnePath), 0.0, 1.0);
    const double delay_samples = std::lerp(mean_samples, path.delay_samples, room);
    if (!std::isfinite(delay_samples + path.cir.front())) {
        return std::nullopt;
    }

    constexpr std::size_t kStepsPerPlotted = 4;
    JoinedRange joined{shortest_s + delay_samples / rate_hz,
                       {.step_ns = 1e9 * kStepsPerPlotted * path.grid.step / rate_hz,
                        .first_path_ns = 1e9 * (delay_samples - path.grid.first) / rate_hz}};
    for (std::size_t i = 0; i < path.cir.size(); i += kStepsPerPlotted) {
        joined.profile.magnitudes.push_back(static_cast<float>(path.cir[i]));
    }
    return joined;
}

}  // namespace securend::protocol
