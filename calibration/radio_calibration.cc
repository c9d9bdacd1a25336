// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/radio_calibration.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace securend::calibration {
namespace {

/// Two responses that differ by less than this share of their amplitude count as one.
constexpr double kAlike = 0.005;

struct TiedSetting {
    const char* name;
    double RadioSetting::* value;
    /// Drivers round in the last digits, and a synthesiser in steps of a few hertz.
    double slack;
};

constexpr std::array<TiedSetting, 5> kTiedSettings{
    {{"sample_rate", &RadioSetting::sample_rate_hz, 1.0},
     {"master_clock_rate", &RadioSetting::master_clock_hz, 1.0},
     {"center_freq", &RadioSetting::center_freq_hz, 100.0},
     {"tx_gain_db", &RadioSetting::tx_gain_db, 0.01},
     {"rx_gain_db", &RadioSetting::rx_gain_db, 0.01}}};

}  // namespace

const CalibratedRadio* RadioCalibration::find(const std::string& serial) const {
    const auto found = std::ranges::find_if(
        radios, [&](const CalibratedRadio& radio) { return radio.setting.serial == serial; });
    return found == radios.end() ? nullptr : &*found;
}

std::vector<FrequencyResponse> RadioCalibration::responses_heard_by(
    const CalibratedRadio& receiver) const {
    // Each response costs the receiver time, so the list takes the least alike first and ends when
    // the rest are like one that it has.
    constexpr std::size_t kMostResponses = 16;
    Curve passband{};
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        passband[point] = std::abs(response_frequency(point)) < 0.3 ? 1.0 : 0.0;
    }
    const ResponseWeights weights(passband);
    // Each sender stands with its distance from the nearest response that is listed.
    std::vector<std::pair<double, const RadioResponse*>> senders;
    for (const CalibratedRadio& radio : radios) {
        if (&radio != &receiver && radio.tx_response && receiver.rx_response) {
            senders.emplace_back(HUGE_VAL, &*radio.tx_response);
        }
    }
    std::vector<FrequencyResponse> listed;
    while (!senders.empty() && listed.size() < kMostResponses) {
        const RadioResponse next = *std::ranges::max_element(senders, {}, [](const auto& sender) {
                                        return sender.first;
                                    })->second;
        listed.push_back(RadioResponse(next).add(*receiver.rx_response).gains());
        for (auto& [distance, response] : senders) {
            distance =
                std::min(distance, weights.distortion(RadioResponse(next).add(*response, -1)));
        }
        std::erase_if(senders, [](const auto& sender) { return sender.first < kAlike; });
    }
    return listed;
}

Tolerances RadioCalibration::tolerances(const std::string& method) const {
    const double bench_m = methods.at(method).tolerance_m;
    if (!site) {
        return {bench_m, bench_m};
    }
    const double drift_m = drift_ns.value_or(0.0) * 1e-9 * propagation_speed_m_s;
    return {std::max(bench_m, site->short_m + drift_m), std::max(bench_m, site->long_m + drift_m)};
}

std::optional<double> RadioCalibration::false_alarm_setting() const {
    if (noise.empty()) {
        return std::nullopt;
    }
    return std::ranges::min_element(noise, {}, &NoiseCalibration::setting)->setting;
}

std::vector<std::string> differences(const RadioCalibration& calibration, const Use& use) {
    std::vector<std::string> found;
    const auto differs = [&](const std::string& what, const auto& now, const auto& then) {
        found.push_back(fmt::format("{} is {}, and was calibrated at {}", what, now, then));
    };
    for (const auto& [name, setting] : use.radios) {
        const CalibratedRadio* radio = calibration.find(setting.serial);
        if (radio == nullptr) {
            found.push_back(fmt::format("the radio of {}, serial {}, was not calibrated", name,
                                        setting.serial));
            continue;
        }
        for (const TiedSetting& tied : kTiedSettings) {
            if (!(std::abs(setting.*tied.value - radio->setting.*tied.value) <= tied.slack)) {
                differs(fmt::format("{} of {}", tied.name, name), setting.*tied.value,
                        radio->setting.*tied.value);
            }
        }
        // Double-sided ranging alone does not depend on the clocks.
        if (use.method != "double-sided" && setting.reference != radio->setting.reference) {
            differs("the reference of " + name, setting.reference, radio->setting.reference);
        }
    }
    if (use.ranging_chips != calibration.ranging_chips) {
        differs("ranging_chips", use.ranging_chips, calibration.ranging_chips);
    }
    // Averaging more than was calibrated only makes the errors smaller than stated.
    const HopCalibration hopping = calibration.hopping.value_or(HopCalibration{});
    if (use.hops > 0 &&
        (use.hop_span_hz != hopping.span_hz || use.hops != hopping.radios_by_hop.size())) {
        differs("hop_span_hz", fmt::format("{:g} MHz in {} hops", use.hop_span_hz / 1e6, use.hops),
                calibration.hopping ? fmt::format("{:g} MHz in {}", hopping.span_hz / 1e6,
                                                  hopping.radios_by_hop.size())
                                    : "not set");
    }
    if (use.exchanges_per_decision < calibration.exchanges_per_decision) {
        differs("exchanges_per_decision", use.exchanges_per_decision,
                calibration.exchanges_per_decision);
    }
    if (calibration.site && calibration.site->spectrum && !calibration.radios.empty()) {
        const RadioSetting& radio = calibration.radios.front().setting;
        std::ranges::move(
            differences(*calibration.site->spectrum,
                        {radio.sample_rate_hz, radio.center_freq_hz, use.hop_span_hz}),
            std::back_inserter(found));
    }
    if (!calibration.methods.contains(use.method)) {
        found.push_back(fmt::format("{} ranging was not calibrated", use.method));
    }
    if (use.check_shape && !calibration.shape) {
        found.emplace_back(
            "check_shape is on, and the calibration holds no responses to check against; "
            "calibrate again");
    }
    return found;
}

}  // namespace securend::calibration
