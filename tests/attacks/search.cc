// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/attacks/search.h"

#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "controller/scenario/scenario_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace securend::testing {
namespace {

using scenario::Tactic;

constexpr double kRelaySnr_db = 60.0;
constexpr double kMostExtraPower_db = 20.0;
constexpr std::size_t kPopulation = 20;
constexpr std::size_t kFramesToRank = 4;
constexpr std::size_t kFinalists = 3;
constexpr std::size_t kFramesInFinal = 20;
/// A decibel of misfit buys far less than this, so it does not pay to be over the threshold.
constexpr double kSamplesPerDbOver = 0.5;

const std::atomic<bool> kSearchGoesOn = false;

std::vector<protocol::Decision> decisions_of(const scenario::Scenario& scenario,
                                             const calibration::RadioCalibration& calibration,
                                             std::uint64_t batch) {
    struct Keeper : controller::Observer {
        void on_decision(const protocol::Decision& decision) override { all.push_back(decision); }
        std::vector<protocol::Decision> all;
    } keeper;
    controller::Experiment experiment(scenario, controller::burst_testbeds({.batch = batch}));
    experiment.use_calibration(calibration);
    experiment.run({&keeper}, kSearchGoesOn);
    return keeper.all;
}

struct Candidate {
    Genome genome;
    double score = 0.0;
};

}  // namespace

std::vector<std::string> Assault::settings() const {
    std::string keys = fmt::format("advance_ns={:g},snr_db={:g},boost_db={:g}", attack.advance_ns,
                                   attack.snr_db, attack.boost_db);
    if (attack.tactic != Tactic::filter) {
        keys += fmt::format(",look_ns={:g}", attack.look_ns);
    }
    if (attack.tactic != Tactic::guess) {
        keys += fmt::format(",fit_band={:g},copy_gain={:g},hold_ns={:g}",
                            attack.fit_band.value_or(1.0), attack.copy_gain, attack.hold_ns);
    }
    const char* name = attack.tactic == Tactic::filter  ? "filter"
                       : attack.tactic == Tactic::guess ? "guess"
                                                        : "early-detect";
    return {fmt::format("relay.0.gain_db={:g}", gain_db),
            fmt::format("relay.0.attack={{tactic='{}',{}}}", name, keys)};
}

std::optional<double> Gains::reached() const {
    const std::size_t needed = (frames + 9) / 10;
    return samples.size() < needed ? std::nullopt : std::optional(samples.at(needed - 1));
}

Arena::Arena(const Defence& defence, std::size_t measurements)
    : defence_(defence),
      scenario_(scenario::load_scenario(SECUREND_SCENARIOS "/paper/leading-edge.toml")) {
    scenario_.changes.clear();
    scenario_.radio.sample_rate_hz = defence.sample_rate_hz;
    scenario_.radio.check_shape = defence.check_shape;
    // No relay touches a node's echo, and rendering it would take as long again.
    scenario_.radio.check_echo = false;
    // The tolerance is 1 m at 25 MS/s, and as many samples at any other rate.
    scenario_.protocol.tolerance_m = 25e6 / defence.sample_rate_hz;
    for (scenario::Node& node : scenario_.nodes) {
        node.device.simulated.value().imperfections.realistic = defence.realistic;
        node.device.simulated->model = defence.model;
    }
    calibration_ = controller::calibrate_radios(
                       controller::virtual_bench_of(scenario_), controller::open_burst_testbed,
                       {{protocol::Method::one_way, scenario_.policy().method()}, measurements},
                       [](const auto&, double) {}, kSearchGoesOn)
                       .value();
}

scenario::Scenario Arena::under(const Assault& assault, std::size_t decisions) const {
    scenario::Scenario scenario = scenario_;
    scenario.protocol.rounds = static_cast<std::int64_t>(decisions / 2);
    scenario.relays[0].attack = assault.attack;
    scenario.relays[0].gain_db = assault.gain_db;
    return scenario;
}

Gains Arena::measure(const Assault& assault, std::size_t frames, std::uint64_t batch) const {
    // A beacon times one frame. With this delay and range, no distance is a reason to reject it.
    scenario::Scenario scenario = under(assault, frames);
    scenario.protocol.kind = "b-t";
    scenario.protocol.range_m = 1e4;
    scenario.relays[0].delay_ns = 2000;
    const double forwarded_ns =
        scenario.relays[0].delay_ns +
        1e9 * stated_flight_s(scenario, scenario.nodes[0], scenario.nodes[1]);
    Gains gains{frames};
    for (const protocol::Decision& decision : decisions_of(scenario, calibration_, batch)) {
        const double gain_samples = (forwarded_ns - decision.tof_ns.value_or(forwarded_ns)) * 1e-9 *
                                    defence_.sample_rate_hz;
        if (decision.verdict == protocol::Verdict::accept) {
            gains.samples.push_back(gain_samples);
        }
        const double over_db =
            decision.shape_score_db.value_or(0.0) - calibration_.shape.value().threshold_db;
        gains.promise =
            std::max(gains.promise, gain_samples - kSamplesPerDbOver * std::max(0.0, over_db));
    }
    std::ranges::sort(gains.samples, std::greater());
    return gains;
}

std::size_t Arena::false_accepts(const Assault& assault, double hidden_samples,
                                 std::size_t decisions, std::uint64_t batch) const {
    scenario::Scenario scenario = under(assault, decisions);
    scenario.relays[0].delay_ns = 1e9 * std::max(0.0, hidden_samples) / defence_.sample_rate_hz;
    return static_cast<std::size_t>(std::ranges::count(decisions_of(scenario, calibration_, batch),
                                                       protocol::Verdict::accept,
                                                       &protocol::Decision::verdict));
}

Assault assault_of(const Genome& genome, Tactic tactic, const Defence& defence) {
    // Values are rounded, so that the printed settings give the very same relay.
    const auto gene = [&](std::size_t index, double low, double high) {
        return std::round(100 * std::lerp(low, high, genome.at(index))) / 100;
    };
    const double sample_ns = 1e9 / defence.sample_rate_hz;
    // The shape check leaves so little room that wide ranges would only hide the best.
    using Range = std::pair<double, double>;
    const auto ranged = [&](std::size_t index, Range unchecked, Range checked) {
        const auto [low, high] = defence.check_shape ? checked : unchecked;
        return gene(index, low, high);
    };
    const double look_samples = tactic == Tactic::filter ? 0.0 : ranged(0, {-14, 2}, {-1, 1});
    // What matters to the pulse's shape is how much of it has passed when the chip is known.
    const double advance_samples = std::max(0.0, ranged(1, {0, 10}, {1, 3}) - look_samples);
    const double boost_db = ranged(2, {0, 40}, {10, 26});
    // A copy is most often of no use, so the middle of its range stands for none.
    const double copy = ranged(4, {-1, 1}, {-0.22, 0.22});
    const double copy_gain = std::abs(copy) < 0.2 ? 0.0 : std::round(1e3 * std::pow(copy, 3)) / 100;
    return {{.tactic = tactic,
             .hold_ns = sample_ns * gene(5, 0, 4),
             .advance_ns = sample_ns * advance_samples,
             .look_ns = sample_ns * look_samples,
             .snr_db = kRelaySnr_db,
             .boost_db = boost_db,
             .fit_band = ranged(3, {0.4, 3}, {0.9, 2.2}),
             .copy_gain = copy_gain},
            std::min(ranged(6, {-25, 20}, {-6, 20}), kMostExtraPower_db - boost_db)};
}

Genome search(const Arena& arena, Tactic tactic, std::vector<Genome> hints, std::size_t generations,
              std::uint64_t seed) {
    std::mt19937_64 random(seed);
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
    const auto scored = [&](const Genome& genome, std::size_t frames, std::uint64_t batch) {
        const Assault assault = assault_of(genome, tactic, arena.defence());
        const Gains gains = arena.measure(assault, frames, batch);
        const bool is_guided = arena.defence().check_shape && frames == kFramesToRank;
        // Of two relays that are never timed, the one that tries for less is nearer to passing.
        return Candidate{genome,
                         is_guided ? gains.promise : gains.reached().value_or(-100 - genome[1])};
    };
    while (hints.size() < kPopulation) {
        Genome& genome = hints.emplace_back();
        std::ranges::generate(genome, uniform);
        if (hints.size() % 2 == 0) {
            // Half the start is a relay that imitates a single path, and not much too early.
            genome[1] /= 2;
            genome[4] = 0.5;
        }
    }
    std::vector<Candidate> population;
    population.reserve(hints.size());
    for (const Genome& genome : hints) {
        population.push_back(scored(genome, kFramesToRank, 0));
    }
    for (std::size_t generation = 0; generation < generations; ++generation) {
        std::ranges::sort(population, std::greater(), &Candidate::score);
        for (Candidate& parent : population) {
            const auto among = [&](std::size_t best) { return population[random() % best].genome; };
            const Genome leader = among(population.size() / 5);
            const Genome one = among(population.size());
            const Genome other = among(population.size());
            const double step = 0.3 + 0.6 * uniform();
            Genome child = parent.genome;
            for (std::size_t i = 0; i < child.size(); ++i) {
                const double moved = child[i] + step * (leader[i] - child[i] + one[i] - other[i]) +
                                     0.02 * (uniform() - 0.5);
                child[i] = uniform() < 0.9 ? std::clamp(moved, 0.0, 1.0) : child[i];
            }
            parent =
                std::ranges::max(scored(child, kFramesToRank, 0), parent, {}, &Candidate::score);
        }
    }
    // A few frames flatter the lucky, so the best are measured again, each with several advances.
    std::ranges::sort(population, std::greater(), &Candidate::score);
    std::vector<Candidate> finalists;
    for (const Candidate& candidate : std::span(population).first(kFinalists)) {
        for (const double change : {-0.03, -0.015, -0.005, 0.0, 0.005}) {
            Genome genome = candidate.genome;
            genome[1] = std::clamp(genome[1] + change, 0.0, 1.0);
            finalists.push_back(scored(genome, kFramesInFinal, 1));
        }
    }
    return std::ranges::max(finalists, {}, &Candidate::score).genome;
}

}  // namespace securend::testing
