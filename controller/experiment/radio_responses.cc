// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/radio_responses.h"

#include "phy/pulse.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::controller {

const calibration::ResponseWeights& pulse_weights() {
    static const calibration::ResponseWeights weights = [] {
        calibration::Curve power{};
        for (std::size_t point = 0; point < power.size(); ++point) {
            power[point] = phy::pulse_power(response_frequency(point));
        }
        return calibration::ResponseWeights(power);
    }();
    return weights;
}

double noise_share_of(const ResponseReadings& readings, const scenario::Scenario& bench) {
    // Each point takes the noise of one sample, and the field has two samples a chip.
    return kResponsePoints * std::pow(10.0, -readings.weakest_snr_db / 10) /
           static_cast<double>(phy::kSamplesPerChip * bench.radio.waveform.ranging_chips);
}

void add_responses(const scenario::Scenario& bench, const ResponseReadings& readings,
                   calibration::RadioCalibration& calibration) {
    // Reflections of -30 dB in both echoes stay under this, so a fainter room cannot be told.
    constexpr double kFaintestRoom = 0.035;
    std::map<calibration::Route, calibration::RadioResponse> measured;
    for (const auto& [route, frames] : readings.frames) {
        measured[route] = pulse_weights().average(frames);
    }
    for (const auto& [route, frames] : readings.frames) {
        const auto [one, other] = route;
        if (one >= other || !bench.cables.empty()) {
            continue;
        }
        const std::string names = bench.nodes[one].name + " and " + bench.nodes[other].name;
        const auto room = calibration::response_of_room(measured, route);
        if (!room) {
            calibration.notes.push_back(fmt::format(
                "Without both echoes of {}, a room between them cannot be told from their own "
                "filters. All of it counts as the radios' response. A cable would settle that.",
                names));
            continue;
        }
        const double distortion = pulse_weights().after(measured[route]).distortion(*room);
        const double noise = noise_share_of(readings, bench) / static_cast<double>(frames.size());
        if (distortion > std::hypot(kFaintestRoom, 2 * std::sqrt(noise))) {
            calibration.warnings.push_back(fmt::format(
                "The channel between {} has a shape that their own echoes lack, of {:.0f} dB. It "
                "is a room's, unless something reflects close to their antennas, so it was left "
                "out of their responses. What it adds to an arrival still counts as their delay, "
                "and shortens later ranges by as much. Calibrate on a cable, or in the open.",
                names, 20 * std::log10(distortion)));
            measured[{one, other}].add(*room, -1);
            measured[{other, one}].add(*room, -1);
        }
    }
    const auto fitted = calibration::fit_responses(bench.nodes.size(), measured, pulse_weights());
    for (std::size_t i = 0; i < fitted.size(); ++i) {
        calibration.radios[i].tx_response = fitted[i].transmit;
        calibration.radios[i].rx_response = fitted[i].receive;
    }
}

}  // namespace securend::controller
