// SPDX-License-Identifier: GPL-3.0-or-later
// Makes the table of the strongest relays in docs/figures.md.
#include "tests/attacks/search.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include <map>

namespace securend::testing {
namespace {

struct SearchOptions {
    std::vector<double> rates_msps{25, 100, 200};
    std::vector<std::string> radios{"flat", "realistic"};
    std::vector<std::string> checks{"off", "on"};
    std::vector<std::string> tactics{"filter", "early-detect"};
    std::string model = "x310";
    std::size_t generations = 15;
    std::size_t frames = 100;
    std::uint64_t seed = 1;
};

std::map<std::string, scenario::Tactic> tactics_by_name() {
    return {{"filter", scenario::Tactic::filter},
            {"guess", scenario::Tactic::guess},
            {"early-detect", scenario::Tactic::early_detect}};
}

/// Measures a winner on noise that the search has not seen, and prints its row.
void print_winner(const Arena& arena, const Assault& assault, std::size_t frames) {
    const Gains gains = arena.measure(assault, frames, 100);
    if (const std::optional<double> reached = gains.reached()) {
        fmt::print(" {:.2f} | {:.2f} | {}/{} | {}/{} |", *reached, gains.samples.front(),
                   gains.samples.size(), frames,
                   arena.false_accepts(assault, *reached, frames / 5, 101), frames / 5);
    } else {
        fmt::print(" none | | {}/{} | |", gains.samples.size(), frames);
    }
    for (const std::string& setting : assault.settings()) {
        fmt::print(" \"{}\"", setting);
    }
    fmt::print(" |\n");
    std::fflush(stdout);
}

void print_searches(const SearchOptions& options) {
    fmt::print(
        "| MS/s | Radios | Shape check | Tactic | Gain, samples | Largest | Frames accepted | "
        "`cr-tl` fooled | Settings |\n|---|---|---|---|---|---|---|---|---|\n");
    // What won on one kind of radio starts the search on the next.
    std::map<std::string, std::vector<Genome>> winners;
    for (const double rate_msps : options.rates_msps) {
        for (const std::string& radios : options.radios) {
            // In samples, flat radios are the same at every rate.
            if (radios == "flat" && rate_msps != options.rates_msps.front()) {
                continue;
            }
            for (const std::string& check : options.checks) {
                const Arena arena(
                    {1e6 * rate_msps, radios == "realistic", check == "on", options.model});
                for (const std::string& name : options.tactics) {
                    const scenario::Tactic tactic = tactics_by_name().at(name);
                    std::vector<Genome>& hints = winners[name + check];
                    hints.push_back(search(arena, tactic, hints, options.generations,
                                           options.seed + hints.size()));
                    fmt::print("| {:g} | {} | {} | `{}` |", rate_msps, radios, check, name);
                    print_winner(arena, assault_of(hints.back(), tactic, arena.defence()),
                                 options.frames);
                }
            }
        }
    }
}

int run_searches(int argc, char** argv) {
    SearchOptions options;
    CLI::App app("Searches for the relays that shorten a distance most");
    app.option_defaults()->always_capture_default();
    app.add_option("--rates", options.rates_msps, "Sample rates, in MS/s")
        ->check(CLI::IsMember({10.0, 20.0, 25.0, 40.0, 50.0, 100.0, 200.0}));
    app.add_option("--model", options.model, "The model of the nodes' virtual radios");
    app.add_option("--radios", options.radios)->check(CLI::IsMember({"flat", "realistic"}));
    app.add_option("--shape-check", options.checks)->check(CLI::IsMember({"off", "on"}));
    app.add_option("--tactics", options.tactics)->check(CLI::IsMember(tactics_by_name()));
    app.add_option("--generations", options.generations, "Each tries 20 relays")
        ->check(CLI::Range(0, 10'000));
    app.add_option("--frames", options.frames, "How often each winner is measured")
        ->check(CLI::Range(10, 1'000'000));
    app.add_option("--seed", options.seed);
    CLI11_PARSE(app, argc, argv);
    options.frames -= options.frames % 10;
    print_searches(options);
    return 0;
}

}  // namespace
}  // namespace securend::testing

int main(int argc, char** argv) {
    try {
        return securend::testing::run_searches(argc, argv);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-attacks: %s\n", error.what());
        return 1;
    }
}
