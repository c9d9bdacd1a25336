// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/check/rehearsal.h"

#include "controller/experiment/experiment.h"
#include "controller/guarantee/setting_errors.h"

#include <algorithm>

namespace securend::controller {
namespace {

constexpr std::int64_t kRehearsedRounds = 8;

/// Puts the same radios in one process, without what the burst engine cannot simulate.
scenario::Scenario simulated(scenario::Scenario scenario) {
    if (!scenario.calibration) {
        scenario = without_start_delays(std::move(scenario));
    }
    scenario.calibration.reset();
    scenario.trusted_keys.reset();
    scenario.controller_key.reset();
    scenario.hosts.clear();
    scenario.changes.clear();
    scenario.air.name.reset();
    scenario.air.faults.clear();
    scenario.air.random_faults_per_s = 0.0;
    scenario.air.interference.clear();
    scenario.air.jammer.reset();
    for (scenario::Node& node : scenario.nodes) {
        node.key_file.reset();
        node.device.host.clear();
        if (node.uses_fixes()) {
            node.position_error_m = scenario.location.max_error_m;
            node.location_source = scenario::LocationSource::scenario;
        }
    }
    for (scenario::Relay& relay : scenario.relays) {
        for (scenario::RelayEnd& end : relay.ends) {
            end.device.host.clear();
        }
    }
    return scenario;
}

void keep_only_pair(const PairForecast& link, scenario::Scenario& scenario) {
    std::set<std::string> others;
    for (const scenario::Node& node : scenario.nodes) {
        if (node.name != link.verifier && node.name != link.peer) {
            others.insert(node.name);
        }
    }
    const auto joins_another = [&](const auto& path) {
        return others.contains(path.from) || others.contains(path.to);
    };
    std::erase_if(scenario.nodes, [&](const auto& node) { return others.contains(node.name); });
    std::erase_if(scenario.air.links, joins_another);
    std::erase_if(scenario.cables, joins_another);
    for (scenario::Relay& relay : scenario.relays) {
        for (scenario::RelayEnd& end : relay.ends) {
            std::erase_if(end.reaches, [&](const auto& name) { return others.contains(name); });
        }
    }
}

PairForecast::Outcome outcome_of(const Tally& tally) {
    using enum PairForecast::Outcome;
    const auto& [accepts, rejects, no_results] = tally.verdicts;
    if (accepts > 0) {
        return rejects + no_results == 0 ? accept : borderline;
    }
    return rejects >= no_results ? reject : no_result;
}

}  // namespace

std::vector<std::string> differences_on_virtual_radios(
    const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
    const OpenTestbed& open) {
    const std::unique_ptr<Testbed> testbed = open(simulated(scenario), Purpose::run);
    return calibration::differences(calibration, use_of(scenario, testbed.get()));
}

void rehearse(const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
              const OpenTestbed& open, PairForecast& there, PairForecast& back) {
    scenario::Scenario pair = simulated(scenario);
    keep_only_pair(there, pair);
    pair.protocol.rounds = kRehearsedRounds;
    Experiment experiment(std::move(pair), open);
    experiment.use_calibration(calibration);
    const std::atomic<bool> never{false};
    for (const Tally& tally : experiment.run({}, never).tallies) {
        PairForecast& link = tally.verifier == there.verifier ? there : back;
        link.basis = PairForecast::Basis::simulation;
        link.outcome = outcome_of(tally);
        link.distance_m = tally.measured > 0 ? std::optional(tally.mean_distance_m) : std::nullopt;
    }
}

}  // namespace securend::controller
