// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/survey/placements.h"

#include "results/run-folder/run_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace securend::survey {
namespace {

using scenario::Scenario;

/// A tape measure does better than this. A position that may be farther off says nothing about a
/// room's errors.
constexpr double kPoorestPosition_m = 1.0;

/// Each of these reasons casts doubt on the pair's other ranges too: a delay or a clock moved, or
/// somebody else was sending. Other faults, such as an overflow, void only their own exchange.
constexpr std::array kSpoilingReasons{
    protocol::reason::kDelayChanged,   protocol::reason::kTimeJump,
    protocol::reason::kClocksDisagree, protocol::reason::kReferenceUnlocked,
    protocol::reason::kBadSignature,   protocol::reason::kWrongNonce,
    protocol::reason::kWrongReplyDelay};

std::string obstacle_at(const scenario::Node& node) {
    if (node.insider) {
        return node.name + " is an insider";
    }
    if (node.errors) {
        return node.name + " is given errors of its location or its clock";
    }
    if (node.velocity_m_s() != scenario::Position{}) {
        return node.name + " moves";
    }
    if (!node.has_position || node.position_error_m > kPoorestPosition_m) {
        return fmt::format("the position of {} is not stated to within {:g} m", node.name,
                           kPoorestPosition_m);
    }
    return "";
}

/// This gathers the decisions of one pair of nodes in one stage.
struct PairInStage {
    Placement placement;
    bool is_cabled = false;
    bool link_up = true;
    std::string spoiling_reason;
    std::string last_reason;
};

std::string channel_between(const Scenario& scenario, const std::string& one,
                            const std::string& other) {
    std::string channel;
    for (const scenario::Link& link : scenario.air.links) {
        if (std::minmax(link.from, link.to) == std::minmax(one, other)) {
            channel +=
                fmt::format("{} {};", link.taps_file.value_or("").filename().string(), link.nlos_m);
        }
    }
    return channel;
}

std::string name_of_stage(const results::RunReader& run, const controller::Stage& stage) {
    // A path may end in a slash or be a dot, and no file should hold the user's other folders.
    const std::string name = std::filesystem::weakly_canonical(run.folder()).filename().string();
    return stage.first_round > 1 ? fmt::format("{} from round {}", name, stage.first_round) : name;
}

std::string obstacle_in(const controller::Stage& stage) {
    if (!stage.calibration_differences.empty()) {
        return "it had no calibration that fitted, so its distances include the radios' own "
               "delays: " +
               stage.calibration_differences.front();
    }
    return obstacle_to_survey(stage.scenario);
}

/// Gives the pairs of the `honest` stages, in the order of their first decisions.
std::vector<PairInStage> pairs_in(results::RunReader& run,
                                  const std::set<const results::MappedStage*>& honest) {
    std::vector<PairInStage> pairs;
    std::map<std::tuple<const results::MappedStage*, std::size_t, std::size_t>, std::size_t> places;
    run.for_each_decision([&](const results::StoredDecision& stored) {
        const Scenario& scenario = stored.stage->scenario;
        const auto [first, second] =
            std::minmax(stored.geometry.pair.verifier, stored.geometry.pair.peer);
        const scenario::Node& one = scenario.nodes[first];
        const scenario::Node& other = scenario.nodes[second];
        if (!honest.contains(stored.stage.get())) {
            return;
        }
        const auto [place, is_new] =
            places.try_emplace({stored.stage.get(), first, second}, pairs.size());
        if (is_new) {
            pairs.push_back({{.name = fmt::format("{} and {} in {}", one.name, other.name,
                                                  name_of_stage(run, *stored.stage)),
                              .positions_m = {std::min(one.position_m, other.position_m),
                                              std::max(one.position_m, other.position_m)},
                              .channel = channel_between(scenario, one.name, other.name),
                              .true_m = stored.geometry.true_m.value()},
                             scenario::cable_between(scenario, one, other) != nullptr});
        }
        PairInStage& pair = pairs[place->second];
        const protocol::Decision& decision = stored.decision;
        pair.last_reason = decision.reason;
        if (std::ranges::count(kSpoilingReasons, decision.reason) > 0) {
            pair.spoiling_reason = decision.reason;
        }
        if (decision.distance_m) {
            pair.placement.errors_m.push_back(*decision.distance_m - pair.placement.true_m);
            pair.link_up = pair.link_up && stored.geometry.link_up;
        }
    });
    return pairs;
}

std::string cause_to_leave_out(const PairInStage& pair, double longest_error_m) {
    const std::vector<double>& errors_m = pair.placement.errors_m;
    if (!pair.spoiling_reason.empty()) {
        return fmt::format("a decision gave `{}`, so the others may be wrong too",
                           pair.spoiling_reason);
    }
    if (errors_m.size() < 2) {
        return fmt::format("they have fewer than two ranges, and the last decision gave `{}`",
                           pair.last_reason);
    }
    if (!pair.link_up) {
        return "they have ranges although the scenario says that their link is down";
    }
    if (pair.is_cabled) {
        return "a cable joins them, and says nothing about the site";
    }
    const auto [earliest_m, latest_m] = std::ranges::minmax(errors_m);
    if (const double worst_m = -earliest_m > latest_m ? earliest_m : latest_m;
        !(std::abs(worst_m) <= longest_error_m)) {
        return fmt::format(
            "a range reads {:.1f} m {}, and multipath is taken to explain at most {:.3g} m. Look "
            "for a relay or a wrong position, or raise --longest-error-m",
            std::abs(worst_m), worst_m > 0 ? "long" : "short", longest_error_m);
    }
    return "";
}

/// Measured and synthetic rooms read up to 1.25 samples late, and a blocked path adds its detour at
/// any rate.
double usual_longest_error_m(const Scenario& scenario) {
    return std::max(15.0,
                    2.0 * scenario.policy().propagation_speed_m_s / scenario.radio.sample_rate_hz);
}

}  // namespace

double Placement::median_error_m() const {
    std::vector<double> sorted_m = errors_m;
    std::ranges::sort(sorted_m);
    return (sorted_m[(sorted_m.size() - 1) / 2] + sorted_m[sorted_m.size() / 2]) / 2;
}

std::string obstacle_to_survey(const Scenario& scenario) {
    for (const scenario::Relay& relay : scenario.relays) {
        if (relay.enabled) {
            return fmt::format(
                "the relay {0} is on, and its delay would pass for the site's lateness; switch it "
                "off, and add --set relay.{0}.enabled=false",
                relay.name);
        }
    }
    if (!scenario.air.faults.empty() || scenario.air.random_faults_per_s > 0.0) {
        return "the scenario gives its radios faults";
    }
    if (scenario.air.jammer && scenario.air.jammer->enabled) {
        return "a jammer is on";
    }
    for (const scenario::Node& node : scenario.nodes) {
        if (std::string obstacle = obstacle_at(node); !obstacle.empty()) {
            return obstacle;
        }
    }
    const bool shares_a_reference = std::ranges::all_of(scenario.nodes, [](const auto& node) {
        return node.device.reference() == air::ClockKind::shared;
    });
    const protocol::Method method = scenario.policy().method();
    if ((method == protocol::Method::one_way && !shares_a_reference) ||
        (method == protocol::Method::two_way && !scenario.clocks_synchronised())) {
        return "the clocks' errors would pass for the site's; use cr-t or cr-tl with double_sided";
    }
    return "";
}

SurveyedRun read_surveyed_run(const std::filesystem::path& folder,
                              std::optional<double> longest_error_m) {
    results::RunReader run(folder);
    SurveyedRun result;
    std::set<const results::MappedStage*> honest;
    std::string obstacle = "it ended before its first round";
    for (const auto& stage : run.stages()) {
        if (const std::string found = obstacle_in(*stage); found.empty()) {
            honest.insert(stage.get());
            result.scenario = stage->scenario;
        } else if (std::exchange(obstacle, found) != found) {
            result.left_out.push_back(
                fmt::format("Left out {}: {}.", name_of_stage(run, *stage), found));
        }
    }
    if (honest.empty()) {
        throw InputError(folder.string(), 0, "cannot be part of a survey: " + obstacle);
    }
    const std::optional<calibration::RadioCalibration> calibration = run.read_calibration();
    if (!calibration ||
        !calibration->methods.contains(
            controller::method_name(result.scenario.policy().method())) ||
        calibration->radios.empty()) {
        throw InputError(folder.string(), 0, "lacks the calibration.json with which it ran");
    }
    result.calibration = *calibration;

    for (PairInStage& pair : pairs_in(run, honest)) {
        const std::string cause = cause_to_leave_out(
            pair, longest_error_m.value_or(usual_longest_error_m(result.scenario)));
        if (cause.empty()) {
            result.placements.push_back(std::move(pair.placement));
        } else {
            result.left_out.push_back(fmt::format("Left out {}: {}.", pair.placement.name, cause));
        }
    }
    return result;
}

}  // namespace securend::survey
