// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/site_noise.h"

#include "phy/detector.h"
#include "phy/dsp.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace securend::phy {
namespace {

std::uint64_t count_alarms(SampleSpan noise, double setting) {
    Detector detector({.waveform = {kMinRangingChips}, .false_alarm_probability = setting});
    detector.push(noise, [](const Burst&) {});
    return detector.detections();
}

/// A limit on a Poisson mean by Wilson and Hilferty's approximation, `deviations` from its centre.
double poisson_limit(std::uint64_t count, double deviations) {
    const auto events = static_cast<double>(count);
    return events * std::pow(1 - 1 / (9 * events) + deviations / (3 * std::sqrt(events)), 3);
}

double most_expected(std::uint64_t count) {
    return count == 0 ? 3.0 : poisson_limit(count + 1, 1.645);
}

double least_expected(std::uint64_t count) {
    return count == 0 ? 0.0 : poisson_limit(count, -1.645);
}

void require_noise(SampleSpan noise) {
    if (noise.size() < kMinSiteNoiseSamples) {
        throw std::invalid_argument("the noise has " + std::to_string(noise.size()) +
                                    " samples, but at least " +
                                    std::to_string(kMinSiteNoiseSamples) + " are needed");
    }
    if (!std::isfinite(energy(noise))) {
        throw std::invalid_argument("the noise has samples that are not finite");
    }
    if (std::ranges::all_of(noise, [&](Sample sample) { return sample == noise.front(); })) {
        throw std::invalid_argument("the noise is constant, so the radio heard nothing");
    }
}

}  // namespace

FalseAlarmFit fit_false_alarms(SampleSpan noise, double wanted_probability) {
    validate(ReceiverSettings{.false_alarm_probability = wanted_probability});
    require_noise(noise);
    const auto samples = static_cast<double>(noise.size());

    // The strictest setting, down to the one wanted, that still gives a count worth having.
    constexpr std::uint64_t kUsefulCount = 10;
    double anchor = kMaxFalseAlarmProbability;
    std::uint64_t anchor_count = count_alarms(noise, anchor);
    while (anchor > wanted_probability) {
        const double stricter = std::max(anchor / 10, wanted_probability);
        const std::uint64_t count = count_alarms(noise, stricter);
        if (count < kUsefulCount) {
            break;
        }
        anchor = stricter;
        anchor_count = count;
    }
    // Noise that is not white scales the detector's statistics, and so the logarithm of its rate.
    const double stretch =
        std::max(1.0, std::log(anchor) / std::log(most_expected(anchor_count) / samples));

    FalseAlarmFit fit{.setting = std::max(std::pow(wanted_probability, stretch), kMinProbability),
                      .extrapolated = wanted_probability * samples < most_expected(0)};
    while (true) {
        fit.false_alarms = count_alarms(noise, fit.setting);
        fit.reached = least_expected(fit.false_alarms) <= wanted_probability * samples;
        if (fit.reached || fit.setting == kMinProbability) {
            break;
        }
        fit.setting = std::max(fit.setting / 10, kMinProbability);
    }
    fit.proven_rate = most_expected(fit.false_alarms) / samples;
    return fit;
}

}  // namespace securend::phy
