// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/checks.h"
#include "tests/paper/trial.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace securend::testing {
namespace {

using scenario::Scenario;

/// The standard's distributions differ between libraries, and a seed should not.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : random_(seed) {}

    double between(double low, double high) {
        return low + (high - low) * std::ldexp(static_cast<double>(random_() >> 11U), -53);
    }
    double log_between(double low, double high) {
        return std::exp(between(std::log(low), std::log(high)));
    }
    bool chance(double probability) { return between(0, 1) < probability; }
    std::size_t below(std::size_t count) { return random_() % count; }

    scenario::Position near(scenario::Position centre_m, double reach_m) {
        for (double& axis_m : centre_m) {
            axis_m += between(-reach_m, reach_m);
        }
        return centre_m;
    }

private:
    std::mt19937_64 random_;
};

/// Three radios, which are calibrated once and serve many settings.
struct Bench {
    const char* model;
    air::ClockKind clock;
    double snr_db;
    double velocity_factor;
};

constexpr std::array kBenches{Bench{"x310", air::ClockKind::shared, 20, 1.0},
                              Bench{"x310", air::ClockKind::free, 10, 1.0},
                              Bench{"n210", air::ClockKind::shared, 10, 0.66},
                              Bench{"n210", air::ClockKind::shared, 30, 1.0}};

Scenario bench_scenario(std::size_t index) {
    const Bench& bench = kBenches.at(index);
    Scenario scenario;
    scenario.radio.ranging_chips = 512;
    scenario.protocol = {
        .reply_delay_ms = 2.0, .rounds = 1, .velocity_factor = bench.velocity_factor};
    scenario.air = {.seed = static_cast<std::int64_t>(index), .snr_db = bench.snr_db};
    for (const char* name : {"alice", "bob", "carol"}) {
        const auto place = static_cast<double>(scenario.nodes.size());
        scenario.nodes.push_back({name,
                                  {10.0 * place, 5.0 * place * place, 1.0},
                                  {.args = "type=virtual",
                                   .simulated = {{.model = bench.model, .clock = bench.clock}}}});
    }
    return scenario;
}

void draw_nodes(Dice& dice, Scenario& scenario) {
    scenario.nodes.resize(dice.chance(0.15) ? 3 : 2);
    const double reach_m = dice.log_between(0.3, scenario.protocol.range_m);
    for (scenario::Node& node : scenario.nodes) {
        node.position_m = dice.near({}, reach_m);
        node.device.simulated->clock_ppm = dice.between(-20, 20);
        if (dice.chance(0.2)) {
            node.errors = {.location_m = dice.near({}, 1.0), .clock_ns = dice.between(-3, 3)};
        }
        if (dice.chance(0.1)) {
            node.device.simulated->velocity_m_s = dice.near({}, 2.0);
        }
    }
    for (std::size_t one = 0; one < scenario.nodes.size(); ++one) {
        for (std::size_t other = 0; other < one; ++other) {
            const double nlos_m = dice.chance(0.2) ? dice.log_between(0.1, 30) : 0.0;
            for (const auto& [from, to] : {std::pair(one, other), std::pair(other, one)}) {
                scenario.air.links.push_back({.from = scenario.nodes[from].name,
                                              .to = scenario.nodes[to].name,
                                              .both_ways = false,
                                              .up = dice.chance(0.4),
                                              .nlos_m = nlos_m});
            }
        }
    }
}

/// Most are the worst for the protocol: at the nodes, and only just slower than `blind_spot_s`.
scenario::Relay draw_relay(Dice& dice, const Scenario& scenario, double blind_spot_s) {
    scenario::Relay relay{.name = "relay" + std::to_string(scenario.relays.size())};
    relay.delay_ns = 1e9 * blind_spot_s *
                     (dice.chance(0.8) ? 1.0 + dice.log_between(1e-4, 2) : dice.between(-0.1, 1));
    relay.delay_ns = std::max(relay.delay_ns, -400.0);
    relay.one_way = dice.chance(0.2);
    relay.gain_db = dice.chance(0.3) ? dice.between(-5, 10) : 0.0;
    const std::size_t first = dice.below(scenario.nodes.size());
    const std::size_t second =
        (first + 1 + dice.below(scenario.nodes.size() - 1)) % scenario.nodes.size();
    const double reach_m = dice.chance(0.7) ? 0.01 : dice.log_between(0.1, 30);
    for (const std::size_t node : {first, second}) {
        relay.ends.push_back(
            {dice.near(scenario.nodes[node].position_m, reach_m), {scenario.nodes[node].name}});
    }
    if (relay.delay_ns >= 0.0 && dice.chance(0.3)) {
        using enum scenario::Tactic;
        constexpr std::array kTactics{delay, delay, drop, decode, replay};
        constexpr std::array kFrames{"beacon", "challenge", "response", "final", "authenticator"};
        relay.attack = {.tactic = kTactics.at(dice.below(kTactics.size())),
                        .frames = {kFrames.at(dice.below(kFrames.size()))},
                        .hold_ns = dice.log_between(1, 1e5)};
    }
    return relay;
}

Scenario draw_setting(Dice& dice, std::size_t bench,
                      const calibration::RadioCalibration& calibration) {
    constexpr std::array kKinds{"cr-t", "cr-tl", "b-t", "b-tl"};
    Scenario scenario = bench_scenario(bench);
    const bool synchronised = scenario.clocks_synchronised();
    scenario.protocol.kind = kKinds.at(dice.below(synchronised ? 4 : 2));
    scenario.protocol.double_sided = !synchronised || dice.chance(0.5);
    scenario.protocol.range_m = dice.log_between(5, 300);
    if (dice.chance(0.7)) {
        scenario.protocol.tolerance_m = dice.log_between(0.1, 5);
    }
    scenario.air.adversary_velocity_factor =
        dice.chance(0.5) ? scenario.protocol.velocity_factor : 1.0;
    draw_nodes(dice, scenario);

    const double blind_spot_s =
        controller::forecast(scenario, &calibration).blind_spot->any_frame_s;
    for (int count = dice.chance(0.1) ? 0 : (dice.chance(0.75) ? 1 : 2); count > 0; --count) {
        scenario.relays.push_back(draw_relay(dice, scenario, blind_spot_s));
    }
    if (scenario.relays.size() == 2 && !scenario.has_attacks() && dice.chance(0.5)) {
        scenario.relays[0].ends[1].reaches = {scenario.relays[1].end_name(0)};
    }
    if (std::ranges::any_of(scenario.relays, [](const scenario::Relay& relay) {
            return relay.attack && relay.attack->tactic == scenario::Tactic::replay;
        })) {
        scenario.protocol.rounds = 2;
    }
    scenario::check_scenario(scenario);
    return scenario;
}

void count(std::uint64_t number, const Scenario& scenario, bool guaranteed, const Trial& trial,
           Census& census) {
    constexpr std::size_t kLongestComplaints = 20'000;
    ++census.settings;
    census.events += trial.report.events;
    census.guaranteed += guaranteed ? 1 : 0;
    const bool attacked =
        !scenario.relays.empty() && !std::ranges::all_of(scenario.air.links, &scenario::Link::up);
    census.guaranteed_under_attack += guaranteed && attacked ? 1 : 0;
    for (const audit::RuleResult& rule : trial.report.rules) {
        census.true_declarations += rule.rule == "ND1" ? rule.checked - rule.violations : 0;
    }
    bool fooled = false;
    for (const audit::Finding& finding : trial.report.findings) {
        const bool is_nd1 = finding.rule == "ND1";
        if (is_nd1 && !fooled && !finding.failed_assumptions.empty()) {
            ++(guaranteed ? census.fooled_guaranteed
                          : census.fooled_unguaranteed)[finding.failed_assumptions.front().name];
            fooled = true;
        }
        if (finding.failed_assumptions.empty()) {
            census.unexplained.push_back(number);
        }
        if ((finding.failed_assumptions.empty() || (is_nd1 && guaranteed)) &&
            census.complaints.size() < kLongestComplaints) {
            census.complaints += "setting " + std::to_string(number) + ": " + to_text(finding);
        }
    }
}

}  // namespace

Census run_random_settings(std::uint64_t first, std::size_t count_of_settings,
                           std::size_t measurements) {
    std::map<std::size_t, calibration::RadioCalibration> calibrations;
    Census census;
    for (std::uint64_t number = first; number < first + count_of_settings; ++number) {
        Dice dice(number);
        const std::size_t bench = dice.below(kBenches.size());
        if (!calibrations.contains(bench)) {
            calibrations[bench] = calibration_for(bench_scenario(bench), measurements, true);
        }
        const Scenario scenario = draw_setting(dice, bench, calibrations[bench]);
        count(number, scenario, controller::forecast(scenario, &calibrations[bench]).nd1_guaranteed,
              run_trial(scenario, calibrations[bench], number), census);
    }
    return census;
}

}  // namespace securend::testing
