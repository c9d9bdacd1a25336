// SPDX-License-Identifier: GPL-3.0-or-later
// Ranges that hop, against their geometry, and the most that a relay gains from the hops.
#include "bench/bench.h"
#include "controller/uhd/radio_testbed.h"
#include "tests/hopping/hop_attacks.h"

#include <algorithm>
#include <set>

namespace securend::bench {
namespace {

/// The window and the edge's level were chosen on these rooms, and on no others.
bool was_tuned_on(const std::string& room) {
    const std::set<std::string> tuned{"los-01",  "los-13",  "los-40",
                                      "nlos-09", "nlos-25", "nlos-43"};
    return tuned.contains(room.substr(0, room.rfind('-')));
}

/// Returns the files of the public rooms by the name of their group.
std::map<std::string, std::vector<std::filesystem::path>> public_rooms() {
    std::map<std::string, std::vector<std::filesystem::path>> groups;
    if (const auto folder = public_data("channels")) {
        for (const auto& file :
             std::set<std::filesystem::path>(std::filesystem::directory_iterator(*folder), {})) {
            const std::string room = file.stem();
            groups[room.starts_with("blocked") ? "blocked"
                   : was_tuned_on(room)        ? "los and nlos, tuned on"
                                               : "los and nlos, unseen"]
                .push_back(file);
        }
    }
    return groups;
}

void add_errors(const scenario::Scenario& pair, const calibration::RadioCalibration& calibration,
                std::vector<double>& errors_m) {
    for (const protocol::Decision& decision :
         testing::decisions_of(pair, calibration, controller::open_radios)) {
        errors_m.push_back(decision.distance_m.value_or(HUGE_VAL) - 30.0);
    }
}

void print_errors(const Table& table, double span_hz, const std::string& channel,
                  std::vector<double> errors_m) {
    const auto [earliest_m, latest_m] = std::ranges::minmax(errors_m);
    std::ranges::sort(errors_m, {}, [](double error_m) { return std::abs(error_m); });
    table.row({general(span_hz / 1e6), channel, std::to_string(errors_m.size()),
               fixed(earliest_m, 3), fixed(std::abs(errors_m[errors_m.size() / 2]), 3),
               fixed(std::abs(errors_m[errors_m.size() * 9 / 10]), 3), fixed(latest_m, 3)});
}

}  // namespace

void hopping(const Options& options) {
    const auto rooms_by_group = public_rooms();
    const Table table("Two realistic virtual B210s that hop, on free clocks, through gr-uhd",
                      {"span, MHz", "channel               ", "decisions", "earliest, m",
                       "half within, m", "90% within, m", "latest, m"});
    for (const double span_hz : {40e6, 80e6, 160e6}) {
        // A range close to the limit would be voided as too noisy, so the limit is far away.
        scenario::Scenario pair = testing::hopping_pair(
            span_hz, {"protocol.reply_delay_ms=1", "protocol.tolerance_m=50"});
        const auto calibration =
            testing::calibrated(controller::virtual_bench_of(pair), options.trials(200));
        std::vector<double> errors_m;
        pair.protocol.rounds = static_cast<std::int64_t>(options.trials(15));
        add_errors(pair, calibration, errors_m);
        print_errors(table, span_hz, "one path", errors_m);
        // The shortest run only shows that this part works.
        if (pair.protocol.rounds < 4) {
            return;
        }
        pair.protocol.rounds = 1;
        for (const auto& [group, files] : rooms_by_group) {
            errors_m.clear();
            for (const std::filesystem::path& file : files) {
                pair.air.links.front().taps_file = file;
                add_errors(pair, calibration, errors_m);
            }
            print_errors(table, span_hz, group, errors_m);
        }
    }
}

void hop_time(const Options& options) {
    const Table table("The air time of one decision on two virtual B210s, through gr-uhd",
                      {"span, MHz", "hops", "Δ, ms", "time, s"});
    for (const double span_hz : {40e6, 80e6, 160e6}) {
        scenario::Scenario pair = testing::hopping_pair(span_hz, {"protocol.rounds=2"});
        const auto calibration = testing::calibrated(controller::virtual_bench_of(pair), 16);
        for (const double reply_delay_ms : {2.0, 10.0}) {
            pair.protocol.reply_delay_ms = reply_delay_ms;
            // Two decisions lie between one verifier's first and its second.
            const auto decisions =
                testing::decisions_of(pair, calibration, controller::open_radios);
            table.row({general(span_hz / 1e6), std::to_string(pair.policy().exchanges_per_decision),
                       general(reply_delay_ms),
                       fixed((decisions.at(2).time - decisions.at(0).time) / 2, 2)});
            if (options.trials(100) < 10) {
                return;
            }
        }
    }
}

void hop_attacks(const Options& options) {
    const Table table(
        "The best relay that sets each hop's delay, gain and phase, on the burst engine",
        {"span, MHz", "SNR, dB", "relays tried", "gain, m", "counted, m"});
    for (const double span_hz : {40e6, 160e6}) {
        for (const int snr_db : {5, 20, 40}) {
            const scenario::Scenario pair =
                testing::hopping_pair(span_hz, {fmt::format("air.snr_db={}", snr_db)});
            const auto calibration =
                testing::calibrated(controller::virtual_bench_of(pair), options.trials(200));
            const std::size_t count = options.trials(100);
            table.row(
                {general(span_hz / 1e6), std::to_string(snr_db), std::to_string(count),
                 fixed(testing::best_hop_attack(pair, calibration, count, snr_db).gain_m, 3),
                 fixed(controller::guarantee_of(pair, {&calibration}).measurement_error_m, 3)});
            if (count < 10) {
                return;
            }
        }
    }
}

}  // namespace securend::bench
