// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench/bench.h"
#include "tests/phy/simulation/disturbances.h"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace securend::bench {
namespace {

using namespace simulation;

std::vector<std::string> timing_cells(std::string label, const Link& link, const Outcome& outcome) {
    std::vector<double> sigmas;
    sigmas.reserve(outcome.qualities.size());
    for (const SignalQuality& quality : outcome.qualities) {
        sigmas.push_back(quality.time_sigma_ns);
    }
    const double rms_ns = rms_of(outcome.errors_ns);
    return {std::move(label),
            percent(outcome.availability()),
            fixed(mean_of(outcome.errors_ns), 4),
            fixed(rms_ns, 4),
            fixed(rms_ns * kMetresPerNs * 100, 2),
            fixed(rms_ns / link_bound_ns(link), 2),
            fixed(rms_of(sigmas), 4)};
}

Table timing_table(const std::string& title, const std::string& label) {
    return {title, {label, "decoded", "bias, ns", "RMS, ns", "RMS, cm", "÷ bound", "reported, ns"}};
}

void error_by_snr(const Options& options, Random& random) {
    const std::size_t frames = options.trials(2000);
    const Table table =
        timing_table(fmt::format("One path, 5 ppm at 5.8 GHz, {} frames a row", frames), "SNR, dB");
    plot::Series measured{.label = "measured", .style = plot::Style::scatter};
    plot::Series bound{.label = "Cramér-Rao bound"};
    for (const double snr_db : {0, 10, 20, 30}) {
        const Link link{.snr_db = snr_db, .clock_ppm = 5};
        const Outcome outcome = run_link(link, frames, random);
        table.row(timing_cells(general(snr_db), link, outcome));
        measured.x.push_back(snr_db);
        measured.y.push_back(rms_of(outcome.errors_ns));
        bound.y.push_back(link_bound_ns(link));
    }
    bound.x = measured.x;
    options.draw("receiver-accuracy", {.title = "Timing error of one frame at 25 MS/s (simulation)",
                                       .x = {.label = "SNR (dB)"},
                                       .y = {"RMS error (ns)", plot::Scale::log},
                                       .series = {bound, measured}});
}

void error_by_setting(const Options& options, Random& random) {
    const std::size_t frames = options.trials(400);
    const Table table = timing_table(fmt::format("Other settings, 5 ppm, {} frames a row", frames),
                                     "setting                  ");
    const auto add = [&](const std::string& label, Link link) {
        link.clock_ppm = 5;
        table.row(timing_cells(label, link, run_link(link, frames, random)));
    };
    for (const std::size_t chips : {256, 1024, 8192}) {
        add(fmt::format("{} chips", chips), {.receiver = {.waveform = {chips}}});
    }
    add("5 MS/s, 0 dB", {.receiver = {.sample_rate_hz = 5e6}, .snr_db = 0});
    add("200 MS/s", {.receiver = {.sample_rate_hz = 200e6}});
    for (const double snr_db : {0, -2, -3}) {
        add(fmt::format("224 bytes, {} dB", snr_db),
            {.payload_bytes = kMaxPayloadBytes, .snr_db = snr_db});
    }
}

Table room_table(const std::string& title, const std::string& label) {
    return {title,
            {label, "decoded", "median, m", "90% within, m", "earliest, m", "peak: 90% within, m",
             "peak: earliest, m"}};
}

/// Gives the receiver's errors, then those of the strongest peak.
std::pair<Outcome, Outcome> room_row(const Table& table, const std::string& label, Link link,
                                     const std::vector<std::vector<Path>>& all, std::size_t frames,
                                     Random& random) {
    Outcome ours;
    Outcome peak;
    link.clock_ppm = 5;
    link.payload_bytes = 120;
    for (const std::vector<Path>& room : all) {
        link.paths = room;
        ours.add(run_link(link, frames, random));
        peak.errors_ns.push_back(strongest_peak_ns(link));
    }
    table.row({label, percent(ours.availability()), fixed(ours.error_m(0.5), 2),
               fixed(ours.within_m(0.9), 2), fixed(ours.error_m(0), 2),
               fixed(peak.within_m(0.9), 2), fixed(peak.error_m(0), 2)});
    return {ours, peak};
}

plot::Series distribution(const std::string& label, const Outcome& outcome) {
    plot::Series series{.label = label};
    for (int step = 0; step <= 100; ++step) {
        series.x.push_back(outcome.error_m(step / 100.0));
        series.y.push_back(step);
    }
    return series;
}

void measured_rooms(const Options& options, const std::filesystem::path& folder, Random& random) {
    const std::size_t frames = options.trials(20);
    const Table table = room_table(
        fmt::format("Measured rooms with a direct path (public data), {} frames each", frames),
        "setting         ");
    const auto add = [&](double rate_hz, double snr_db) {
        return room_row(table, fmt::format("{} MS/s, {} dB", rate_hz / 1e6, snr_db),
                        {.receiver = {.sample_rate_hz = rate_hz}, .snr_db = snr_db},
                        rooms_with_direct_path(folder, rate_hz), frames, random);
    };
    const auto [ours, peak] = add(kRate_hz, 20);
    add(kRate_hz, 10);
    add(100e6, 20);
    // Another carrier makes another channel of each room. No constant was chosen on these.
    std::vector<std::vector<Path>> unseen;
    for (const double offset_hz : {-75e6, -25e6, 50e6, 100e6}) {
        for (std::vector<Path> room : rooms_with_direct_path(folder, kRate_hz)) {
            for (Path& path : room) {
                path.gain *= std::polar(
                    1.0, -2 * std::numbers::pi * offset_hz / kRate_hz * path.delay_samples);
            }
            unseen.push_back(std::move(room));
        }
    }
    room_row(table, "4 other carriers", {}, unseen, options.trials(5), random);
    options.draw("receiver-rooms",
                 {.title = "Range error in measured rooms, 25 MS/s and 20 dB",
                  .x = {.label = "error (m); negative is early"},
                  .y = {.label = "frames below (%)", .min = 0, .max = 100},
                  .series = {distribution("securend", ours), distribution("strongest peak", peak)},
                  .lines = {{.at = 0, .label = "truth"}}});
}

}  // namespace

void accuracy(const Options& options) {
    Random random(1);
    error_by_snr(options, random);
    error_by_setting(options, random);
}

void radios(const Options& options) {
    Random random(2);
    const std::size_t frames = options.trials(250);
    const Table table = timing_table(fmt::format("Faults of radios, {} frames a row", frames),
                                     "fault                               ");
    for (const auto& [name, fault] : radio_faults()) {
        const Link link{.clock_ppm = 5, .disturb = fault};
        table.row(timing_cells(name, link, run_link(link, frames, random)));
    }

    const Table shapes(
        fmt::format("Faults that change the pulse's shape, {} frames a row", frames),
        {"fault                          ", "timed", "earliest, m", "median, m", "latest, m"});
    const auto add = [&](const std::string& label, const Link& link) {
        const Outcome outcome = run_link(link, frames, random);
        shapes.row({label, percent(outcome.availability()), fixed(outcome.error_m(0), 2),
                    fixed(outcome.error_m(0.5), 2), fixed(outcome.error_m(1), 2)});
    };
    for (const double edge_db : {0.1, 1.0, 2.0}) {
        add(fmt::format("droop of {} dB", edge_db), {.paths = drooping_filter(edge_db)});
    }
    for (const double headroom_db : {6, 3, 0, -20}) {
        add(fmt::format("clipping {:+} dB from the RMS", headroom_db),
            {.disturb = clipping(headroom_db)});
    }
    for (const double headroom_db : {9, 3, 0, -3}) {
        add(fmt::format("saturation {:+} dB from the RMS", headroom_db),
            {.disturb = compression(headroom_db)});
    }
}

void rooms(const Options& options) {
    Random random(3);
    if (const auto folder = public_data("channels")) {
        measured_rooms(options, *folder, random);
    }
    std::vector<std::vector<Path>> all(options.trials(250));
    const Table table = room_table(
        fmt::format("Synthetic rooms, {} a row, 0 to 100% of the energy direct", all.size()),
        "decay, ns");
    for (const double decay_ns : {5, 15, 50, 150}) {
        for (std::vector<Path>& room : all) {
            room = random_room(decay_ns / 40, random.uniform(), random);
        }
        room_row(table, general(decay_ns), {}, all, 1, random);
    }
}

void copies(const Options& options) {
    Random random(4);
    const std::size_t frames = options.trials(60);
    const Table table(
        fmt::format("A direct path and a later copy at a random phase, {} frames a cell: "
                    "earliest to latest error in metres, and any frames lost",
                    frames),
        {"delay, chips", "copy at -3 dB      ", "copy at +1 dB      ", "copy at +10 dB     ",
         "copy at +15 dB     "});
    for (const double chips : {0.025, 0.1, 0.5, 1.0, 2.0, 4.0, 23.0, 200.0, 2000.0, 5000.0}) {
        std::vector<std::string> cells{general(chips)};
        for (const double level_db : {-3, 1, 10, 15}) {
            Outcome outcome;
            for (std::size_t i = 0; i < frames; ++i) {
                const Path copy{2 * chips, random.phasor() * amplitude_of_db(level_db)};
                outcome.add(run_link({.paths = {{}, copy}}, 1, random));
            }
            const std::size_t lost = outcome.sent - outcome.errors_ns.size();
            cells.push_back(fmt::format("{} to {}{}", fixed(outcome.error_m(0), 2),
                                        fixed(outcome.error_m(1), 2),
                                        lost > 0 ? fmt::format(" ({})", lost) : ""));
        }
        table.row(cells);
    }
}

}  // namespace securend::bench
