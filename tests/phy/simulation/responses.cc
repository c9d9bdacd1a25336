// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/phy/simulation/responses.h"

#include "phy/first_path.h"
#include "phy/front_end.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::simulation {
namespace {

using Complex = std::complex<double>;

constexpr long kBins = phy::kCirSamples;
constexpr long kFieldChips = 2048;
constexpr double kTurn = 2 * std::numbers::pi;

double frequency_of(long bin) {
    return static_cast<double>(2 * bin < kBins ? bin : bin - kBins) / kBins;
}

/// The pulse's power spectrum as gr-securend/README.md states it.
double band_at(long bin) {
    const double edges = (std::abs(frequency_of(bin)) - 0.25) / 0.055;
    return std::erfc(edges / std::numbers::sqrt2) / 2;
}

Complex gain_at(const std::vector<Path>& paths, double frequency) {
    Complex gain;
    for (const Path& path : paths) {
        gain += path.gain * std::polar(1.0, -kTurn * frequency * path.delay_samples);
    }
    return gain;
}

/// The channel after the matched filter, in each bin.
phy::Spectrum spectrum_of(const Channel& channel, double delay_samples) {
    phy::Spectrum spectrum{};
    for (long bin = 0; bin < kBins; ++bin) {
        spectrum[bin] = 2 * band_at(bin) * gain_at(channel.paths, frequency_of(bin)) *
                        std::polar(1.0, -kTurn * frequency_of(bin) * delay_samples);
    }
    return spectrum;
}

double correlation_power(const phy::Spectrum& spectrum, double lag) {
    Complex sum;
    for (long bin = 0; bin < kBins; ++bin) {
        sum += spectrum[bin] * std::polar(1.0, kTurn * frequency_of(bin) * lag);
    }
    return std::norm(sum / static_cast<double>(kBins));
}

/// The channel's power gain for a frame, with each frequency raised to `order`.
double moment_of(const Channel& channel, int order) {
    double sum = 0.0;
    for (long bin = 0; bin < kBins; ++bin) {
        sum += band_at(bin) * std::norm(gain_at(channel.paths, frequency_of(bin))) *
               std::pow(kTurn * frequency_of(bin), order);
    }
    return 2 * sum / kBins;
}

double noise_in_a_lag(const Channel& channel) {
    return moment_of(channel, 0) / (2 * kFieldChips * power_of_db(channel.snr_db.value_or(100)));
}

double error_of(const phy::Cir& response, const phy::FrontEnds& front_ends, double truth) {
    return phy::time_first_path(response, front_ends.likeliest(response.spectrum), kFieldChips)
               .delay.samples -
           truth;
}

phy::FrontEnds front_ends_of(const Channel& channel) {
    return channel.calibrated.empty() ? phy::FrontEnds()
                                      : phy::FrontEnds(std::array{gains_of(channel.calibrated)});
}

}  // namespace

FrequencyResponse gains_of(const std::vector<Path>& paths) {
    FrequencyResponse gains;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        gains.emplace_back(gain_at(paths, response_frequency(point)));
    }
    return gains;
}

std::vector<Path> random_symmetric_filter(Random& random) {
    std::vector<Path> filter = drooping_filter(random.uniform(-3, 7));
    const double ripple_delay = random.uniform(1, 10);
    const double ripple = random.uniform(-0.06, 0.06);
    for (const Path& path : std::vector(filter)) {
        filter.push_back({path.delay_samples - ripple_delay, ripple * path.gain});
        filter.push_back({path.delay_samples + ripple_delay, ripple * path.gain});
    }
    return filter;
}

double zero_delay_samples(const Channel& channel) {
    // The response begins kCirLead lags before the first that passes the path threshold.
    const double threshold = power_of_db(-17.5) * 0.88 * moment_of(channel, 0);
    const phy::Spectrum spectrum = spectrum_of(channel, channel.start_samples);
    double lag = -12;
    while (lag < 20 && correlation_power(spectrum, lag) < threshold) {
        ++lag;
    }
    return phy::kCirLead - lag + channel.start_samples;
}

phy::Cir response_through(const Channel& channel) {
    phy::Cir response{.spectrum = spectrum_of(channel, zero_delay_samples(channel))};
    const double noise = noise_in_a_lag(channel);
    for (long bin = 0; bin < kBins; ++bin) {
        response.noise[bin] = 2 * band_at(bin) * kBins * noise;
    }
    return response;
}

double first_path_error(const Channel& channel) {
    return error_of(response_through(channel), front_ends_of(channel), zero_delay_samples(channel));
}

std::vector<double> first_path_errors(const Channel& channel, std::size_t count, Random& random) {
    const phy::Cir clean = response_through(channel);
    const phy::FrontEnds front_ends = front_ends_of(channel);
    const double truth = zero_delay_samples(channel);
    std::vector<double> errors(count);
    phy::Spectrum noise{};
    for (std::size_t draw = 0; draw < count; ++draw) {
        phy::Cir noisy = clean;
        for (long bin = 0; bin < kBins; ++bin) {
            // Each draw is used again with the other sign, which makes the mean settle sooner.
            noise[bin] = draw % 2 == 0 ? Complex(random.gaussian()) : -noise[bin];
            noisy.spectrum[bin] += std::sqrt(clean.noise[bin]) * noise[bin];
        }
        errors[draw] = error_of(noisy, front_ends, truth);
    }
    return errors;
}

double peak_error(const Channel& channel) {
    const phy::Spectrum spectrum = spectrum_of(channel, 0.0);
    double early = -2.0;
    double late = 2.0;
    while (late - early > 1e-5) {
        const double third = (late - early) / 3;
        if (correlation_power(spectrum, early + third) <
            correlation_power(spectrum, late - third)) {
            early += third;
        } else {
            late -= third;
        }
    }
    return early;
}

double bound_samples(const Channel& channel) {
    const double spread =
        moment_of(channel, 2) - std::pow(moment_of(channel, 1), 2) / moment_of(channel, 0);
    return std::sqrt(noise_in_a_lag(channel) / (2 * spread));
}

double largest_jump_samples(const std::vector<Path>& from, const std::vector<Path>& to) {
    const auto error_at = [&](double share) {
        Channel mixed{.paths = {}};
        for (const auto& [paths, weight] : {std::pair(&from, 1 - share), {&to, share}}) {
            for (const Path& path : *paths) {
                mixed.paths.push_back({path.delay_samples, weight * path.gain});
            }
        }
        return first_path_error(mixed);
    };
    constexpr int kSteps = 40;
    std::array<double, kSteps + 1> errors{};
    int steepest = 0;
    for (int step = 0; step <= kSteps; ++step) {
        errors[step] = error_at(static_cast<double>(step) / kSteps);
        if (step > 0 && std::abs(errors[step] - errors[step - 1]) >
                            std::abs(errors[steepest + 1] - errors[steepest])) {
            steepest = step - 1;
        }
    }
    // Each end of the stretch is a share of the way, and the error there.
    std::pair low(static_cast<double>(steepest) / kSteps, errors[steepest]);
    std::pair high(low.first + 1.0 / kSteps, errors[steepest + 1]);
    while (high.first - low.first > 1e-6) {
        const double share = (low.first + high.first) / 2;
        const double error = error_at(share);
        (std::abs(error - low.second) > std::abs(high.second - error) ? high : low) = {share,
                                                                                       error};
    }
    return std::abs(high.second - low.second);
}

}  // namespace securend::simulation
