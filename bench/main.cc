// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench/bench.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <span>
#include <string_view>

namespace securend::bench {
namespace {

struct Part {
    std::string_view name;
    std::string_view about;
    void (*run)(const Options&);
};

constexpr auto kParts = std::to_array<Part>({
    {"accuracy", "timing error against the Cramér-Rao bound", accuracy},
    {"radios", "the faults of real radios", radios},
    {"filters", "a search for filters, echoes and rooms that mislead the estimator", filters},
    {"front-ends", "calibrated ranges on every model of realistic radio, at any SNR", front_ends},
    {"shapes", "false alarms of the shape check", shapes},
    {"echoes", "false alarms of the echo check, under people and warmth", echoes},
    {"rooms", "measured and synthetic multipath", rooms},
    {"copies", "a direct path under a relay's copy", copies},
    {"false-alarms", "noise at every level, and hostile input", false_alarms},
    {"false-paths", "blind injection against its bound", false_paths},
    {"attacks", "early preambles, shifted carriers and guessed chips", attacks},
    {"wifi", "availability under recorded Wi-Fi", wifi},
    {"speed", "search rate beside corr_est_cc and qdetector, and frames a second", speed},
    {"flowgraph", "the rate and the memory of detector and decoder together", flowgraph},
    {"node", "the rate of a whole node, and the time that it takes to reply", node},
    {"chain", "range error through gr-uhd at 0 dB, and the gain of averaging", chain},
    {"hopping", "range error over 40, 80 and 160 MHz, on one path and in measured rooms", hopping},
    {"hop-time", "the time that a decision takes when it hops", hop_time},
    {"hop-attacks", "a search for a relay that gains by treating each hop apart", hop_attacks},
    {"surveys", "honest links and a relay of 10 ns, in rooms that a survey did not see", surveys},
    {"hosts", "the time and memory of a round with 2, 8 and 20 agents", hosts},
    {"networks", "a group round with 10 to 100 nodes, and beside a pairwise one", networks},
});

void print_help() {
    fmt::print(
        "Measures the receiver, in simulation and on public data.\n\n"
        "usage: securend-bench [PART...] [--plots DIR] [--force] [--effort FACTOR]\n\n"
        "  --plots DIR      draw the plots there, as SVG\n"
        "  --force          even if that folder holds plots already\n"
        "  --effort FACTOR  scale the number of trials (from 0.001 to 1000; default 1)\n\n"
        "With no PART, all of them run:\n");
    for (const Part& part : kParts) {
        fmt::print("  {:14}{}\n", part.name, part.about);
    }
    fmt::print("\nSECUREND_DATASETS names the folder that holds channels/ and wifi/.\n");
}

double effort_of(const std::string& text) {
    double effort = 0.0;
    const char* end = text.c_str() + text.size();
    const bool is_number = std::from_chars(text.c_str(), end, effort).ptr == end;
    if (!is_number || effort != std::clamp(effort, 1e-3, 1e3)) {
        throw std::invalid_argument(
            fmt::format("--effort must be from 0.001 to 1000, not '{}'", text));
    }
    return effort;
}

void refuse_earlier_plots(const std::filesystem::path& folder) {
    std::error_code none_yet;
    for (const auto& entry : std::filesystem::directory_iterator(folder, none_yet)) {
        if (entry.path().extension() == ".svg") {
            throw std::invalid_argument(
                fmt::format("{} holds plots already; --force overwrites them", folder.string()));
        }
    }
}

struct Request {
    Options options;
    std::vector<Part> parts;
    bool force = false;
    bool help = false;
};

Request parse(std::span<char*> words) {
    Request request;
    for (std::size_t i = 0; i < words.size(); ++i) {
        const std::string_view word = words[i];
        const auto value = [&] {
            if (++i == words.size()) {
                throw std::invalid_argument(fmt::format("{} needs a value", word));
            }
            return words[i];
        };
        if (word == "--help" || word == "-h") {
            request.help = true;
        } else if (word == "--plots") {
            request.options.plots = value();
        } else if (word == "--force") {
            request.force = true;
        } else if (word == "--effort") {
            request.options.effort = effort_of(value());
        } else if (const auto* part = std::ranges::find(kParts, word, &Part::name);
                   part != kParts.end()) {
            request.parts.push_back(*part);
        } else {
            throw std::invalid_argument(
                fmt::format("'{}' is no part or option; --help lists them", word));
        }
    }
    if (request.options.plots && !request.force) {
        refuse_earlier_plots(*request.options.plots);
    }
    if (request.parts.empty()) {
        request.parts.assign(kParts.begin(), kParts.end());
    }
    return request;
}

void run(const Request& request) {
    if (request.help) {
        print_help();
        return;
    }
    if (request.options.plots) {
        std::filesystem::create_directories(*request.options.plots);
    }
    fmt::print("Unless a table says otherwise: 25 MS/s, 20 dB, 2,048 ranging chips, simulated.\n");
    for (const Part& part : request.parts) {
        fmt::print("\n## {}\n", part.name);
        part.run(request.options);
    }
}

}  // namespace
}  // namespace securend::bench

int main(int count, char** words) {
    int failure = 2;
    try {
        const auto request = securend::bench::parse(std::span(words, count).subspan(1));
        failure = 1;
        securend::bench::run(request);
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-bench: %s\n", error.what());
        return failure;
    }
}
