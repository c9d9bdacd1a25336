// SPDX-License-Identifier: GPL-3.0-or-later
// Makes the figures of docs/figures.md.
#include "results/run-folder/records.h"
#include "tests/paper/random_settings.h"
#include "tests/paper/trial.h"
#include "tests/support/files.h"

#include <fmt/core.h>

#include <charconv>
#include <cstring>
#include <ctime>

namespace securend::testing {
namespace {

constexpr std::size_t kMeasurements = 200;

constexpr const char* kUsage = R"(usage: securend-trials PART [COUNT [FIRST]]

  adversaries   each adversary against each protocol, in COUNT trials (100), from row FIRST
  settings      COUNT random settings (10000), from number FIRST
  optimise      COUNT climbs (40) towards a guaranteed setting that is fooled, from number FIRST
  group-settings, group-optimise   the same two for group rounds
  audit-speed   the audit of runs of up to COUNT events (1000000)
)";

int print_adversaries(std::size_t trials, std::size_t first) {
    fmt::print("| The relay | `b-t` | `b-tl` | `cr-t` | `cr-tl` |\n|---|---|---|---|---|\n");
    AttackBench bench(kMeasurements);
    std::size_t unexplained = 0;
    for (std::size_t row = first; row < adversaries().size(); ++row) {
        fmt::print("| {} |", adversaries()[row].name);
        for (const char* protocol : {"b-t", "b-tl", "cr-t", "cr-tl"}) {
            const AttackResult result = bench.run(adversaries()[row], protocol, trials);
            fmt::print(" {}/{}, {} |", result.accepted, result.trials,
                       result.shortening_m ? fmt::format("{:.2f}", *result.shortening_m) : "none");
            unexplained += result.unexplained;
        }
        fmt::print("\n");
        std::fflush(stdout);
    }
    fmt::print(
        "\nFalse accepts of trials, and the largest shortening in metres.\n"
        "Violations that no assumption explains: {}\n",
        unexplained);
    return unexplained == 0 ? 0 : 1;
}

int print_census(const Census& census) {
    fmt::print(
        "{}settings: {}\nND1 guaranteed: {}\n  and a relay bridged a link that was down: {}\n",
        census.complaints, census.settings, census.guaranteed, census.attacked);
    for (const auto& [content, settings] : census.attacked_with) {
        fmt::print("    with {}: {}\n", content, settings);
    }
    fmt::print("  and fooled: {}\nleast margin: {:.2f} when forwarding, {:.2f} when reshaping\n",
               census.fooled, census.least_margins[0], census.least_margins[1]);
    if (census.audited > 0) {
        fmt::print("audited: {}\n  unexplained findings: {}\n", census.audited, census.unexplained);
    }
    for (const auto& [assumption, settings] : census.fooled_unguaranteed) {
        fmt::print("  fooled without a guarantee, {}: {}\n", assumption, settings);
    }
    return census.fooled + census.unexplained == 0 ? 0 : 1;
}

/// The same event `rounds` rounds and as many seconds later, with other nonces.
controller::TraceEvent repeated(controller::TraceEvent event, std::uint32_t rounds) {
    static const protocol::SigningKey key{protocol::KeySeed{}};
    const auto renew = [&](Seed& seed) { std::memcpy(seed.data(), &rounds, sizeof(rounds)); };
    event.round += rounds;
    event.time = event.time + rounds;
    event.logged_s += rounds;
    if (event.declaration) {
        event.declaration->time = event.declaration->time + rounds;
    }
    if (!event.frame) {
        return event;
    }
    renew(event.frame->seed);
    if (std::optional<protocol::Message> message = protocol::decode(*event.frame)) {
        if (auto* last = std::get_if<protocol::Final>(&*message)) {
            renew(last->response_nonce);
        } else if (auto* proof = std::get_if<protocol::Authenticator>(&*message)) {
            renew(proof->challenge_nonce);
            renew(proof->response_nonce);
            renew(proof->second_side->final_nonce);
        }
        event.frame = protocol::encode(*message, event.frame->seed, {}, key);
    }
    return event;
}

int print_audit_speed(std::size_t most_events) {
    const Trial round = run_trial(
        paper_scenario("obstacle", {"change=[]", "protocol.kind=cr-tl", "protocol.rounds=1"}));
    const ScratchFolder folder;
    folder.write("run.json", R"({"completed": true})");
    folder.write("setting.jsonl", round.setting);
    folder.write("truth.jsonl", round.truth);
    std::ofstream file(folder / "events.jsonl");
    fmt::print("| Events | MB | CPU time, s | µs an event | |\n|---|---|---|---|---|\n");
    std::uint32_t rounds = 0;
    bool all_hold = true;
    for (const std::size_t share : {8, 4, 2, 1}) {
        for (; rounds == 0 || rounds * round.events.size() < most_events / share; ++rounds) {
            for (const controller::TraceEvent& event : round.events) {
                file << to_json_line(repeated(event, rounds));
            }
        }
        file.flush();
        const std::clock_t start = std::clock();
        const audit::Report report = audit::audit_run(folder.path());
        const double cpu_s = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        fmt::print("| {} | {} | {:.2f} | {:.2f} | {} |\n", report.events, file.tellp() / 1'000'000,
                   cpu_s, 1e6 * cpu_s / static_cast<double>(report.events), verdict_of(report));
        all_hold = all_hold && report.holds();
    }
    return all_hold ? 0 : 1;
}

int dispatch(const std::vector<std::string_view>& words) {
    std::vector<std::size_t> numbers;
    bool usable = !words.empty() && words.size() <= 3;
    for (std::size_t i = 1; i < words.size(); ++i) {
        const auto [end, error] =
            std::from_chars(words[i].begin(), words[i].end(), numbers.emplace_back());
        usable = usable && error == std::errc() && end == words[i].end();
    }
    const auto number = [&](std::size_t place, std::size_t otherwise) {
        return place < numbers.size() ? numbers[place] : otherwise;
    };
    if (usable && words[0] == "adversaries") {
        return print_adversaries(number(0, 100), number(1, 0));
    }
    if (usable && (words[0] == "settings" || words[0] == "group-settings")) {
        constexpr std::size_t kAuditEvery = 10;
        SettingDrawer drawer(kMeasurements, words[0].starts_with("group"));
        return print_census(
            run_random_settings(drawer, number(1, 0), number(0, 10'000), kAuditEvery));
    }
    if (usable && (words[0] == "optimise" || words[0] == "group-optimise")) {
        constexpr std::size_t kSteps = 500;
        SettingDrawer drawer(kMeasurements, words[0].starts_with("group"));
        return print_census(optimise_settings(drawer, number(1, 0), number(0, 40), kSteps));
    }
    if (usable && words[0] == "audit-speed") {
        return print_audit_speed(number(0, 1'000'000));
    }
    fmt::print("{}", kUsage);
    return usable && words[0] == "--help" ? 0 : 2;
}

}  // namespace
}  // namespace securend::testing

int main(int argc, char** argv) {
    try {
        return securend::testing::dispatch({argv + 1, argv + argc});
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-trials: %s\n", error.what());
        return 1;
    }
}
