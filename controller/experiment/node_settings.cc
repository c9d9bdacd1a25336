// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/node_settings.h"

#include "blocks/radio_limits.h"
#include "calibration/calibrated_node.h"
#include "controller/guarantee/gps_error.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {

std::vector<protocol::NodeSettings> node_settings(const scenario::Scenario& scenario,
                                                  Testbed& testbed,
                                                  const std::optional<TrustedKeys>& trusted,
                                                  const protocol::RunId& run) {
    TrustedKeys own;
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        own[scenario.nodes[i].name] = testbed.stations()[i]->public_key();
    }
    const bool in_groups = scenario.policy().group_slot_s.has_value();
    std::vector<std::string> roster;
    for (std::size_t i = 0; in_groups && i < scenario.nodes.size(); ++i) {
        roster.push_back(scenario.nodes[i].name);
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
             .airtime = airtime_of(scenario.receiver(rate_hz), in_groups),
             .roster = roster});
        if (scenario.radio.hop_span_hz) {
            nodes.back().hopping = {rate_hz, scenario.radio.waveform.ranging_chips, {}};
            for (const double carrier_hz : scenario.hop_carriers_hz(rate_hz)) {
                nodes.back().hopping->hops.push_back({carrier_hz});
            }
        }
    }
    return nodes;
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
    const double needed_m =
        tolerances_for(*calibration, scenario.policy()).long_m + gps_error_m(scenario);
    adopt_tolerances(*calibration, stage.scenario);
    const protocol::Policy policy = stage.scenario.policy();
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        nodes[i].policy = policy;
        calibrate_node(*calibration, use, *calibration->find(use.radios[i].second.serial),
                       scenario.radio.check_echo, nodes[i]);
        calibrate_hops(*calibration, use, use.radios[i].second.serial, scenario.radio.check_echo,
                       nodes[i]);
    }
    stage.short_error_m = counted_error_m(*calibration, policy) + gps_error_m(scenario);
    stage.clock_error_m =
        std::max(policy.short_side_m(), 2.0 * errors.tolerance_m + gps_error_m(scenario));
    if (scenario.calibration) {
        for (const std::string& warning : calibration->warnings) {
            stage.warnings.push_back("the calibration says: " + warning);
        }
    }
    if (calibration->site) {
        for (const std::string& warning : calibration->site->warnings) {
            stage.warnings.push_back("the site's survey says: " + warning);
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
    if (const std::optional<double>& snr_db = scenario.air.snr_db;
        snr_db && calibration->shape && *snr_db < calibration->shape->snr_db - 3.0) {
        stage.warnings.push_back(fmt::format(
            "the SNR is {:g} dB and the calibration's was {:.0f} dB. Its guarantee holds only "
            "because noisy ranges give no result, so true neighbors may be missed; calibrate again",
            *snr_db, calibration->shape->snr_db));
    }
    if (policy.tolerance_m < needed_m) {
        stage.warnings.push_back(
            fmt::format("tolerance_m is below the {:.3g} m that these radios need, so true "
                        "neighbors may be rejected",
                        needed_m));
    }
    return stage;
}

}  // namespace securend::controller
