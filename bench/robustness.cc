// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench/bench.h"
#include "tests/phy/simulation/disturbances.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::bench {
namespace {

using namespace simulation;

/// Fresh Gaussian samples would take ten times as long as searching them, so the stream is short
/// pieces from all over one long recording of noise.
std::uint64_t count_false_alarms(double setting, double level_db, double samples, Random& random) {
    constexpr std::size_t kPiece = 32;  // Shorter than the gate's lag.
    Signal pool(std::size_t{1} << 18U);
    add_noise(pool, power_of_db(level_db), random);
    phy::Detector detector({.false_alarm_probability = setting});
    Signal chunk(256 * kPiece);
    const auto chunks = static_cast<std::size_t>(samples) / chunk.size();
    for (std::size_t i = 0; i < chunks; ++i) {
        for (auto piece = chunk.begin(); piece != chunk.end(); piece += kPiece) {
            std::copy_n(&pool[random.bits() % (pool.size() - kPiece)], kPiece, piece);
        }
        detector.push(chunk, [](const phy::Burst&) {});
    }
    return detector.detections();
}

void alarms_on_noise(const Options& options, Random& random) {
    const Table table("False alarms on white noise",
                      {"setting", "noise, dBFS", "samples", "alarms", "÷ setting"});
    const auto add = [&](double setting, double level_db, double expected) {
        const auto alarms = static_cast<double>(options.trials(expected));
        const auto count =
            static_cast<double>(count_false_alarms(setting, level_db, alarms / setting, random));
        table.row({general(setting), general(level_db), general(alarms / setting), general(count),
                   fixed(count / alarms, 2)});
    };
    for (const double level_db : {-70, -50, -30, -10}) {
        add(1e-6, level_db, 200);
    }
    add(1e-5, -40, 400);
    add(1e-7, -40, 100);
    add(1e-8, -40, 50);
}

void injection_against_bound(const Options& options, Random& random) {
    const std::size_t tries = options.trials(100'000);
    const Table table(
        fmt::format("One try at the path threshold with the best DC offset, 256 chips: the share "
                    "of {} tries that pass",
                    tries),
        {"signal          ", "bound 0.5", "bound 0.1", "bound 0.01"});
    for (const auto& [name, kind] : injections()) {
        std::vector<std::string> cells{name};
        for (const double bound : {0.5, 0.1, 0.01}) {
            cells.push_back(fixed(blind_pass_rate(kind, bound, tries, random), 5));
        }
        table.row(cells);
    }
}

Table attack_table(const std::string& title, const std::string& label) {
    return {title, {label, "sent", "decoded", "timed", "earliest, m", "earliest, reported σ"}};
}

void attack_row(const Table& table, const std::string& label, const Outcome& outcome) {
    table.row({label, std::to_string(outcome.sent), std::to_string(outcome.decoded),
               std::to_string(outcome.errors_ns.size()), fixed(outcome.error_m(0), 2),
               fixed(outcome.earliest_sigmas(), 1)});
}

}  // namespace

void false_alarms(const Options& options) {
    Random random(5);
    alarms_on_noise(options, random);
    const std::size_t samples = options.trials(2e6);
    const Table table(fmt::format("Hostile input, {} samples each", samples),
                      {"stream               ", "detections", "frames"});
    for (const auto& [name, stream] : hostile_streams(samples, random)) {
        phy::Receiver receiver({});
        const std::size_t frames = receiver.push(stream).size();
        table.row({name, std::to_string(receiver.detector().detections()), std::to_string(frames)});
    }
}

void false_paths(const Options& options) {
    Random random(6);
    injection_against_bound(options, random);
    const Table table = attack_table(
        "Blind injection during the ranging field, with false_path_probability at its loosest, 1",
        "signal                            ");
    for (const auto& [name, kind] : injections()) {
        for (const auto& levels_db : {std::array{-10, -5, 0}, {10, 15, 20}, {25, 30, 40}}) {
            Outcome outcome;
            for (const int level_db : levels_db) {
                const Link link{.receiver = {.false_path_probability = 1},
                                .disturb = blind_injection(kind, level_db, {})};
                outcome.add(run_link(link, options.trials(150), random));
            }
            attack_row(table, fmt::format("{}, {} to {} dB", name, levels_db[0], levels_db[2]),
                       outcome);
        }
    }
}

void attacks(const Options& options) {
    Random random(7);
    const std::size_t frames = options.trials(60);
    const Table table =
        attack_table("Attacks on what is public", "attack                                ");
    for (const double advance : {0.5, 2.0, 10.0, 100.0, 600.0}) {
        Outcome outcome;
        for (const double level_db : {-10, 0, 10, 20}) {
            outcome.add(run_link({.disturb = early_preamble(advance, level_db)}, frames, random));
        }
        attack_row(table, fmt::format("preamble {} samples early, to +20 dB", advance), outcome);
    }
    for (const double shift_khz : {-300, -100, 100, 300, 400}) {
        const auto shift = [&](Flight& flight, Random&) {
            shift_carrier(flight.air, shift_khz * 1e3 / kRate_hz);
        };
        attack_row(table, fmt::format("carrier shifted by {} kHz", shift_khz),
                   run_link({.disturb = shift}, 4 * frames, random));
    }

    const Table guesses = attack_table("An attacker who knows each chip one sample into its pulse",
                                       "advance tried, samples");
    for (const long advance : {1, 2, 3, 4, 5, 6, 8}) {
        attack_row(guesses, std::to_string(advance),
                   run_link({.disturb = chip_guesser(advance, {})}, frames, random));
    }
}

void wifi(const Options& options) {
    const auto folder = public_data("wifi");
    if (!folder) {
        return;
    }
    Random random(8);
    const Signal recording = read_wifi(*folder, kRate_hz);
    const std::size_t frames = options.trials(200);
    const Table table(
        fmt::format("Recorded Wi-Fi (public data) over every frame, {} frames a cell", frames),
        {"Wi-Fi over frame, dB", "16 bytes", "150 bytes", "false frames", "earliest, m",
         "earliest, reported σ"});
    std::vector<plot::Series> curves;
    for (const char* label : {"16 bytes", "150 bytes"}) {
        curves.push_back({.label = label, .style = plot::Style::line_and_markers});
    }
    for (const double level_db : {-10, -5, 0, 2, 4, 6, 8, 10, 20}) {
        Outcome both;
        for (std::size_t i = 0; i < curves.size(); ++i) {
            const Outcome outcome = run_link({.payload_bytes = i == 0 ? 16U : 150U,
                                              .disturb = interference(recording, level_db)},
                                             frames, random);
            curves[i].x.push_back(level_db);
            curves[i].y.push_back(100 * outcome.availability());
            both.add(outcome);
        }
        table.row({general(level_db), percent(curves[0].y.back() / 100),
                   percent(curves[1].y.back() / 100), std::to_string(both.false_frames),
                   fixed(both.error_m(0), 2), fixed(both.earliest_sigmas(), 1)});
    }
    options.draw("receiver-wifi",
                 {.title = "Frames received under recorded Wi-Fi, 25 MS/s and 20 dB",
                  .x = {.label = "Wi-Fi power over frame power (dB)"},
                  .y = {.label = "frames received (%)"},
                  .series = curves});
}

}  // namespace securend::bench
