// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/node_settings.h"

#include "blocks/radio_limits.h"
#include "controller/gps_error.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using calibration::CalibratedRadio;

protocol::RadioDelays delays_of(const CalibratedRadio& radio, double drift_ns,
                                const scenario::Scenario& scenario) {
    // Reflections may widen the limit by this much, so a slip of half a sample still shows.
    constexpr double kMostWideningSamples = 0.4;
    protocol::RadioDelays delays{radio.tx_delay_ns * 1e-9, radio.rx_delay_ns * 1e-9};
    if (radio.echo_ns && scenario.radio.check_echo) {
        delays.echo_s = *radio.echo_ns * 1e-9;
        delays.echo_limit_s = std::max({8.0 * radio.echo_sigma_ns * 1e-9, 2.0 * drift_ns * 1e-9,
                                        least_echo_limit_s(scenario.policy())});
        if (radio.echo_tilt_ns) {
            delays.echo_tilt_s = *radio.echo_tilt_ns * 1e-9;
            delays.most_echo_widening_s = kMostWideningSamples / radio.setting.sample_rate_hz;
        }
    }
    return delays;
}

}  // namespace

std::string method_name(protocol::Method method) {
    constexpr std::array kNames{"one-way", "two-way", "double-sided"};
    return kNames.at(static_cast<std::size_t>(method));
}

std::vector<protocol::NodeSettings> node_settings(const scenario::Scenario& scenario,
                                                  Testbed& testbed,
                                                  const std::optional<TrustedKeys>& trusted,
                                                  const protocol::RunId& run) {
    TrustedKeys own;
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        own[scenario.nodes[i].name] = testbed.stations()[i]->public_key();
    }
    std::vector<protocol::NodeSettings> nodes;
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        const double rate_hz = testbed.stations()[i]->radio().sample_rate_hz;
        const bool stated = !scenario.nodes[i].uses_fixes();
        nodes.push_back(
            {.name = scenario.nodes[i].name,
             .policy = scenario.policy(),
             .run = run,
             .trusted_keys = trusted.value_or(own),
             .location = stated ? std::optional(scenario.nodes[i].position_m) : std::nullopt,
             .airtime = airtime_of(scenario.receiver(rate_hz))});
    }
    return nodes;
}

calibration::Use use_of(const scenario::Scenario& scenario, Testbed* testbed) {
    calibration::Use use{.method = method_name(scenario.policy().method()),
                         .ranging_chips = static_cast<std::size_t>(scenario.radio.ranging_chips),
                         .exchanges_per_decision = scenario.policy().exchanges_per_decision,
                         .check_shape = scenario.radio.check_shape};
    for (std::size_t i = 0; testbed != nullptr && i < scenario.nodes.size(); ++i) {
        use.radios.emplace_back(scenario.nodes[i].name, testbed->stations()[i]->radio());
    }
    return use;
}

std::optional<double> paper_limit_s(const scenario::Scenario& scenario) {
    protocol::Policy exact = scenario.policy();
    exact.tolerance_m = 0.0;
    exact.double_sided = false;
    const auto spot = protocol::blind_spot(exact, 0.0, 0.0);
    return spot ? std::optional(spot->one_direction_s) : std::nullopt;
}

void adopt_site_noise(const calibration::RadioCalibration& calibration,
                      scenario::Scenario& scenario) {
    double& asked = scenario.radio.false_alarm_probability;
    if (const std::optional<double> setting = calibration.false_alarm_setting()) {
        const bool is_strict = asked < scenario::RadioSection{}.false_alarm_probability;
        asked = is_strict ? std::min(asked, *setting) : *setting;
    }
}

Stage apply_calibration(const std::optional<calibration::RadioCalibration>& calibration,
                        const scenario::Scenario& scenario, Testbed& testbed,
                        std::vector<protocol::NodeSettings>& nodes) {
    Stage stage{.scenario = scenario};
    if (!calibration) {
        stage.calibration_differences = {
            "the scenario names no calibration; make one with `securend calibrate`"};
        stage.guarantee = guarantee_of(scenario, {});
        return stage;
    }
    const protocol::Method method = scenario.policy().method();
    const calibration::Use use = use_of(scenario, &testbed);
    stage.calibration_differences = calibration::differences(*calibration, use);
    stage.guarantee = guarantee_of(scenario, {&*calibration, stage.calibration_differences});
    if (!stage.calibration_differences.empty()) {
        return stage;
    }

    const calibration::MethodCalibration& errors = calibration->methods.at(use.method);
    const double needed_m = errors.tolerance_m + gps_error_m(scenario);
    const double tolerance_m = scenario.protocol.tolerance_m.value_or(needed_m);
    stage.scenario.protocol.tolerance_m = tolerance_m;
    const protocol::Policy policy = stage.scenario.policy();
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        nodes[i].policy = policy;
        nodes[i].policy.noise =
            noise_limit_of(scenario.receiver(use.radios[i].second.sample_rate_hz), policy, 0.0);
        nodes[i].policy.noise.allowance_m = noise_allowance_m(errors);
        if (use.check_shape) {
            nodes[i].policy.shape = {calibration->shape->threshold_db, calibration->shape->snr_db};
        }
        const CalibratedRadio& radio = *calibration->find(use.radios[i].second.serial);
        nodes[i].delays = delays_of(radio, calibration->drift_ns.value_or(0.0), stage.scenario);
        nodes[i].responses = calibration->responses_heard_by(radio);
    }
    stage.short_error_m = counted_error_m(*calibration, use.method) + gps_error_m(scenario);
    stage.clock_error_m = std::max(tolerance_m, needed_m + errors.tolerance_m);
    if (scenario.calibration) {
        for (const std::string& warning : calibration->warnings) {
            stage.warnings.push_back("the calibration says: " + warning);
        }
    }
    if (!calibration->shape && !calibration->virtual_radios) {
        stage.warnings.emplace_back(
            "the calibration holds no frequency responses, and its delays include whatever the "
            "radios' filters added to the first release's arrival times; calibrate again");
    }
    if (method == protocol::Method::two_way && !scenario.clocks_synchronised()) {
        stage.warnings.push_back(fmt::format(
            "with free clocks and double_sided = false, each ppm between two radios moves a "
            "distance by {:.2g} m, either way",
            policy.propagation_speed_m_s * policy.reply_delay_s * 1e-6 / 2.0));
    }
    if (tolerance_m < needed_m) {
        stage.warnings.push_back(
            fmt::format("tolerance_m is below the {:.3g} m that these radios need, so true "
                        "neighbors may be rejected",
                        needed_m));
    }
    return stage;
}

}  // namespace securend::controller
