// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/paper/random_settings.h"

#include "controller/burst/burst_testbed.h"
#include "controller/experiment/schedule.h"
#include "controller/scenario/scenario_file.h"
#include "controller/testbed/node_errors.h"
#include "tests/paper/trial.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace securend::testing {
namespace {

/// How things stand for the frame that is sent after `frames_heard` others of its exchange.
scenario::Scenario scenario_for_frame(const DrawnSetting& setting, std::size_t frames_heard) {
    scenario::Scenario scenario = setting.scenario;
    if (setting.change && (frames_heard > 3 || !setting.change->is_down.at(frames_heard))) {
        for (scenario::Link& link : scenario.air.links) {
            link.up = true;
        }
        for (scenario::Relay& relay : scenario.relays) {
            relay.enabled = !setting.change->relays_pause;
        }
    }
    return scenario;
}

/// Whether an accept would declare a link that was down. Every change has a timed frame that does.
bool would_be_false(const DrawnSetting& setting, const protocol::Decision& decision) {
    const bool beacons = setting.scenario.policy().method() == protocol::Method::one_way;
    const bool is_the_pair = decision.verifier != "carol" && decision.peer != "carol";
    return is_the_pair &&
           std::ranges::any_of(setting.scenario.air.links, [&](const scenario::Link& link) {
               return !link.up && (!beacons || link.from == decision.peer);
           });
}

void note_decision(const DrawnSetting& setting, const protocol::NoiseLimit& noise,
                   const protocol::Decision& decision, SettingResult& result) {
    if (!would_be_false(setting, decision) || decision.reason == protocol::reason::kNothingHeard ||
        decision.reason == protocol::reason::kFrameMissed) {
        return;
    }
    result.attacked = true;
    result.fooled |= decision.verdict == protocol::Verdict::accept;
    const controller::Guarantee& guarantee = setting.guarantee;
    if (decision.distance_m && guarantee.forwarding &&
        decision.reason != protocol::reason::kReshaped) {
        const bool reshapes = !guarantee.reshaped_by.empty() ||
                              *guarantee.relay_delay_s > guarantee.reshaping->any_frame_s;
        const double counted_m =
            guarantee.measurement_error_m +
            (reshapes ? guarantee.reshaping->every_frame_s - guarantee.forwarding->every_frame_s
                      : 0.0) *
                setting.scenario.policy().propagation_speed_m_s;
        // On a weak link, an accept has to lie this much further inside the limit.
        const double sigma_m = std::min(
            *decision.sigma_m, noise.sigma_at_0_db_m * std::pow(10.0, -*decision.snr_db / 20.0));
        const double guard_m = std::max(0.0, 4.0 * sigma_m - noise.allowance_m);
        const double margin =
            (*decision.distance_m + guard_m - decision.accepted.longest_m) / counted_m;
        result.margin = std::min(margin, result.margin.value_or(margin));
    }
}

std::vector<std::string> contents_of(const DrawnSetting& setting) {
    const scenario::Scenario& scenario = setting.scenario;
    const auto any_relay = [&](const auto& has) {
        return std::ranges::any_of(scenario.relays, has);
    };
    std::vector<std::string> contents;
    for (const auto& [name, holds] :
         {std::pair("one relay that only forwards",
                    scenario.relays.size() == 1 && setting.guarantee.reshaped_by.empty()),
          {"two to eight relays", scenario.relays.size() > 1},
          {"a relay that filters or reads chips",
           any_relay([](const auto& relay) { return relay.attack && relay.attack->reshapes(); })},
          {"multipath", scenario.air.links[0].taps_file.has_value()},
          {"a signal under 10 dB", !any_relay([&](const auto& relay) {
               return *scenario.air.snr_db + relay.gain_db >= 10;
           })},
          {"a link that changes within the exchange", setting.change.has_value()},
          {"the shape check", scenario.radio.check_shape},
          {"motion", scenario.has_moving_nodes()}}) {
        if (holds) {
            contents.emplace_back(name);
        }
    }
    return contents;
}

void complain(const std::string& what, const DrawnSetting& setting, Census& census) {
    constexpr std::size_t kLongestComplaints = 20'000;
    if (census.complaints.size() > kLongestComplaints) {
        return;
    }
    census.complaints += what + "\n" + to_toml(setting.scenario);
    if (const auto& change = setting.change) {
        census.complaints += fmt::format(
            "# In round {}, the link is down for these frames: {}. The relays pause: {}.\n",
            setting.round, fmt::join(change->is_down, ", "), change->relays_pause);
    }
    if (const auto& taps = setting.scenario.air.links[0].taps_file) {
        census.complaints += content_of(*taps);
    }
}

/// Simulates a setting if it is guaranteed, and returns its margin.
double try_setting(const DrawnSetting& setting, std::uint64_t batch, Census& census) {
    ++census.settings;
    if (!setting.is_guaranteed()) {
        return HUGE_VAL;
    }
    ++census.guaranteed;
    const SettingResult result = simulate(setting, batch);
    if (!result.attacked) {
        return HUGE_VAL;
    }
    ++census.attacked;
    for (const std::string& content : contents_of(setting)) {
        ++census.attacked_with[content];
    }
    const double margin = result.margin.value_or(HUGE_VAL);
    double& least = census.least_margins.at(setting.guarantee.reshaped_by.empty() ? 0 : 1);
    least = std::min(least, margin);
    // A distance that was rejected as too short would have passed through a slower relay.
    if (result.fooled || margin < 0.0) {
        ++census.fooled;
        complain(fmt::format("Guaranteed and fooled, in batch {}:", batch), setting, census);
    }
    return margin;
}

void audit_setting(const DrawnSetting& setting, std::uint64_t batch, Census& census) {
    ++census.audited;
    bool is_counted = false;
    for (const audit::Finding& finding :
         run_trial(setting.scenario, **setting.calibration, batch).report.findings) {
        const bool is_false_neighbor = finding.rule == "ND1";
        if (finding.failed_assumptions.empty() || (is_false_neighbor && setting.guarantee.nd1)) {
            ++(finding.failed_assumptions.empty() ? census.unexplained : census.fooled);
            complain(fmt::format("Setting {}: {}", batch, to_text(finding)), setting, census);
        } else if (is_false_neighbor && !std::exchange(is_counted, true)) {
            ++census.fooled_unguaranteed[finding.failed_assumptions.front().name];
        }
    }
}

}  // namespace

SettingResult simulate(const DrawnSetting& setting, std::uint64_t batch) {
    const std::unique_ptr<controller::Testbed> testbed = controller::burst_testbeds(
        {.batch = batch})(scenario_for_frame(setting, 0), controller::Purpose::run);
    auto nodes = node_settings(setting.scenario, *testbed, std::nullopt, {});
    const controller::Stage stage =
        apply_calibration(*setting.calibration, setting.scenario, *testbed, nodes);

    // A reply is sent in the step after the frame that it answers was reported.
    std::size_t frames_heard = 0;
    const auto follow_link = [&](std::size_t node, const protocol::NodeOutput& output) {
        const auto has = [&](protocol::Event::Type type) {
            return setting.change &&
                   std::ranges::count(output.events, type, &protocol::Event::type) > 0;
        };
        if (setting.scenario.protocol.group) {
            // A frame of a group round is sent in the step after it was queued.
            if (node < 2 && has(protocol::Event::Type::broadcast)) {
                testbed->update(scenario_for_frame(setting, frames_heard++));
            }
        } else if (has(protocol::Event::Type::receive)) {
            testbed->update(scenario_for_frame(setting, ++frames_heard));
        }
    };
    SettingResult result;
    const protocol::NoiseLimit noise = nodes.front().policy.noise;
    const std::atomic<bool> never{false};
    controller::Schedule schedule(
        *testbed,
        {follow_link,
         [&](const auto& decision) { note_decision(setting, noise, decision, result); }},
        never);
    schedule.configure(controller::with_errors(std::move(nodes), setting.scenario, 0.0),
                       stage.clock_error_m);
    schedule.restrict_to({{0, 1}});
    schedule.run_round(setting.round);
    return result;
}

Census run_random_settings(SettingDrawer& drawer, std::uint64_t first, std::size_t count,
                           std::size_t audit_every) {
    Census census;
    for (std::uint64_t number = first; number < first + count; ++number) {
        Genes genes(number);
        const DrawnSetting setting = drawer.draw(genes);
        try_setting(setting, number, census);
        // Few are not guaranteed, and they are the ones that give the audit something to explain.
        if (number % (setting.guarantee.nd1 ? 10 * audit_every : audit_every) == 0) {
            audit_setting(setting, number, census);
        }
    }
    return census;
}

Census optimise_settings(SettingDrawer& drawer, std::uint64_t first, std::size_t climbs,
                         std::size_t steps) {
    Census census;
    for (std::uint64_t number = first; number < first + climbs; ++number) {
        std::mt19937_64 random(number);
        Genes best(number);
        const DrawnSetting start = drawer.draw(best);
        const bool only_forwards = start.guarantee.reshaped_by.empty();
        double least_margin = try_setting(start, random() >> 2U, census);
        for (std::size_t step = 0; step < steps; ++step) {
            Genes genes = best.mutated(random);
            const DrawnSetting setting = drawer.draw(genes);
            const double margin = try_setting(setting, random() >> 2U, census);
            // Each climb keeps to its kind of relay, or all would end where mere noise takes them.
            if (margin <= least_margin && setting.guarantee.reshaped_by.empty() == only_forwards) {
                best = std::move(genes);
                least_margin = margin;
            }
            // A margin that only lucky noise gave must not end the climb.
            least_margin += 0.002;
        }
    }
    return census;
}

}  // namespace securend::testing
