// SPDX-License-Identifier: GPL-3.0-or-later
// Calibrated ranges on realistic virtual radios, against their geometry and their true filters.
#include "air/burst_air.h"
#include "bench/bench.h"
#include "controller/scenario/air_spec.h"
#include "tests/phy/simulation/link.h"
#include "tests/sweep/burst_runs.h"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace securend::bench {
namespace {

struct ModelRates {
    const char* model;
    double master_clock_hz;
    std::array<int, 5> divisors;
};

constexpr std::array<ModelRates, 6> kModels{{{"b210", 50e6, {1, 2, 3, 5, 10}},
                                             {"b205mini", 56e6, {1, 2, 4, 7, 9}},
                                             {"n210", 100e6, {4, 5, 8, 10, 15}},
                                             {"x310", 200e6, {1, 5, 8, 10, 20}},
                                             {"n310", 125e6, {1, 3, 4, 5, 10}},
                                             {"x410", 245.76e6, {1, 2, 7, 8, 12}}}};

/// The true filters from one radio to the other.
struct LinkTruth {
    double droop_db = 0.0;
    /// The Cramér-Rao bound of one frame at 0 dB.
    double bound_samples = 0.0;
};

LinkTruth truth_of(const scenario::Scenario& bench, std::size_t from) {
    const double rate_hz = bench.radio.sample_rate_hz;
    const air::BurstAir air(scenario::air_spec_of(bench),
                            {rate_hz, bench.center_freq_hz(), bench.radio.master_clock_hz});
    const auto power_at = [&](double cycles) {
        return std::norm(air.tx_response(from, cycles * rate_hz) *
                         air.rx_response(1 - from, cycles * rate_hz));
    };
    std::array<double, 3> moments{};
    for (int step = -90; step <= 90; ++step) {
        const double cycles = step / 200.0;
        const double pulse = std::erfc((std::abs(cycles) - 0.25) / 0.055 / std::numbers::sqrt2);
        for (int order = 0; order < 3; ++order) {
            moments.at(order) += pulse * power_at(cycles) * std::pow(cycles, order);
        }
    }
    const double bandwidth =
        std::sqrt(moments[2] / moments[0] - std::pow(moments[1] / moments[0], 2));
    const auto field_samples = 2 * static_cast<double>(bench.radio.waveform.ranging_chips);
    return {10 * std::log10(power_at(0) / std::sqrt(power_at(0.25) * power_at(-0.25))),
            1 / (2 * std::numbers::pi * bandwidth * std::sqrt(2 * field_samples))};
}

scenario::Scenario beacons_on(const ModelRates& radios, int divisor, double snr_db,
                              std::size_t rounds) {
    const std::string radio = fmt::format(
        "{{model='{}', clock='shared', realistic=true, warm_up_drift_ns=0}}", radios.model);
    return testing::two_nodes(
        {"protocol.kind=b-t", "protocol.tolerance_m=30", "radio.check_echo=false",
         "protocol.reply_delay_ms=10", "node.alice.virtual=" + radio, "node.bob.virtual=" + radio,
         fmt::format("radio.master_clock_rate={}", radios.master_clock_hz),
         fmt::format("radio.sample_rate={}", radios.master_clock_hz / divisor),
         fmt::format("air.snr_db={}", snr_db), fmt::format("protocol.rounds={}", rounds)});
}

/// The mean error in samples of the worse direction, the scatter over the bound, and any lost
/// frames.
std::string errors_at(const scenario::Scenario& run,
                      const calibration::RadioCalibration& calibration) {
    const double sample_m = 1e9 * testing::kMetresPerNs / run.radio.sample_rate_hz;
    std::array<std::vector<double>, 2> errors;
    for (const protocol::Decision& decision : testing::decisions_of(run, calibration)) {
        if (decision.distance_m) {
            errors.at(run.node_index(decision.peer))
                .push_back((*decision.distance_m - 30) / sample_m);
        }
    }
    double worst_mean = 0.0;
    double ratio = 0.0;
    for (std::size_t from = 0; from < errors.size(); ++from) {
        const double mean = simulation::mean_of(errors[from]);
        const double bound =
            truth_of(run, from).bound_samples * std::pow(10, -*run.air.snr_db / 20);
        worst_mean = std::abs(mean) < std::abs(worst_mean) ? worst_mean : mean;
        ratio +=
            (std::pow(simulation::rms_of(errors[from]), 2) - mean * mean) / (2 * bound * bound);
    }
    const auto lost = 2 * run.protocol.rounds - std::ssize(errors[0]) - std::ssize(errors[1]);
    return fmt::format("{}, {}{}", fixed(worst_mean, 4), fixed(std::sqrt(ratio), 2),
                       lost > 0 ? fmt::format(" ({} lost)", lost) : "");
}

}  // namespace

void front_ends(const Options& options) {
    const std::size_t rounds = options.trials(400);
    const Table table(
        fmt::format("Realistic virtual radios, burst by burst, {} beacons a cell: the mean error "
                    "in samples, and the scatter over the Cramér-Rao bound",
                    2 * rounds),
        {"model   ", "MS/s  ", "divisor", "droop, dB", "calibrated at 40, run at 0",
         "at 10, run at 20", "at 10, run at 40"});
    for (const ModelRates& radios : kModels) {
        for (const int divisor : radios.divisors) {
            const auto at = [&](double snr_db) {
                return beacons_on(radios, divisor, snr_db, rounds);
            };
            std::vector<std::string> cells{
                radios.model, fixed(radios.master_clock_hz / divisor / 1e6, 2),
                std::to_string(divisor), fixed(truth_of(at(0), 0).droop_db, 1)};
            for (const auto& [bench_db, runs_db] :
                 {std::pair(40, std::vector{0}), {10, {20, 40}}}) {
                const auto calibration = controller::calibrate_radios(
                    at(bench_db), controller::open_burst_testbed,
                    {{protocol::Method::one_way}, options.trials(100)}, [](const auto&...) {},
                    testing::kNeverStop);
                for (const int snr_db : runs_db) {
                    cells.push_back(errors_at(at(snr_db), *calibration));
                }
            }
            table.row(cells);
            // The shortest run only shows that this part works.
            if (rounds < 4) {
                return;
            }
        }
    }
}

void shapes(const Options& options) {
    const std::size_t rounds = options.trials(2500);
    const Table table(
        fmt::format("The shape check on honest realistic virtual radios, burst by burst, {} "
                    "decisions of three frames a row",
                    2 * rounds),
        {"model", "MS/s", "threshold, dB", "worst score, dB", "not accepted by shape"});
    for (const auto& [model, rate_hz] :
         {std::pair("b210", 25e6), {"x310", 25e6}, {"x310", 100e6}, {"x310", 200e6}}) {
        const std::string radio = fmt::format("{{model='{}', realistic=true}}", model);
        const scenario::Scenario bench = testing::two_nodes(
            {"radio.check_shape=true", "radio.check_echo=false", "node.alice.virtual=" + radio,
             "node.bob.virtual=" + radio, "node.bob.virtual.clock_ppm=2",
             fmt::format("radio.sample_rate={}", rate_hz),
             fmt::format("protocol.rounds={}", rounds)});
        const auto calibration = testing::calibrated(bench, options.trials(400));
        double worst_db = -HUGE_VAL;
        std::size_t failed = 0;
        for (const protocol::Decision& decision : testing::decisions_of(bench, calibration)) {
            const double score_db = decision.shape_score_db.value_or(0.0);
            worst_db = std::max(worst_db, score_db);
            failed += score_db > calibration.shape->threshold_db ? 1 : 0;
        }
        table.row({model, fixed(rate_hz / 1e6, 0), fixed(calibration.shape->threshold_db, 1),
                   fixed(worst_db, 1), std::to_string(failed)});
    }
}

void echoes(const Options& options) {
    const std::size_t rounds = options.trials(1000);
    const Table table(
        fmt::format("The echo check on realistic virtual X310s, burst by burst, {} decisions a row",
                    2 * rounds),
        {"after a calibration on a quiet, cold bench    ", "MS/s", "voided"});
    using Setting = std::pair<const char*, const char*>;
    for (const double rate_hz : {25e6, 100e6}) {
        const auto with = [&](const std::string& more) {
            return testing::two_nodes(
                {"protocol={kind='cr-tl', rounds=" + std::to_string(rounds) + "}",
                 fmt::format("radio.sample_rate={}", rate_hz),
                 "node.alice.virtual={realistic=true, clock_ppm=2" + more + "}",
                 "node.bob.virtual={realistic=true" + more + "}"});
        };
        const auto calibration = testing::calibrated(with(""), options.trials(200));
        for (const auto& [what, more] :
             {Setting{"reflections of -30 dB, as on the bench", ""},
              {"someone at 3 m from each radio: -20 dB", ", leakage_reflections_db=-20"},
              {"someone at 2 m: -12 dB", ", leakage_reflections_db=-12"},
              {"a whole warm-up of 0.3 ns", ", warm_up_s=5"},
              {"a warm-up of 0.9 ns", ", warm_up_s=5, warm_up_drift_ns=0.9"}}) {
            const auto decisions = testing::decisions_of(with(more), calibration);
            table.row({what, fixed(rate_hz / 1e6, 0),
                       std::to_string(std::ranges::count(decisions, protocol::reason::kDelayChanged,
                                                         &protocol::Decision::reason))});
        }
    }
}

}  // namespace securend::bench
