// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/check/forecast.h"
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/run_summary.h"
#include "apps/scenario_options.h"
#include "apps/table.h"
#include "apps/terminal.h"
#include "common/json_text.h"
#include "common/quantity_text.h"
#include "common/text_file.h"
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/radio_calibrator.h"
#include "controller/guarantee/setting_errors.h"
#include "results/run-folder/records.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>

namespace securend::apps {
namespace {

using controller::Forecast;
using controller::PairForecast;
using json::ObjectText;

/// A network with more nodes than this gets a summary in place of a row for each pair.
constexpr std::size_t kMostNodesListed = 6;

struct CheckArguments {
    ScenarioOptions scenario;
    bool all_pairs = false;
    bool json = false;
};

/// This holds one stage of the scenario, with a forecast for each protocol.
struct StageForecast {
    std::int64_t first_round;
    scenario::Scenario scenario;
    std::vector<Forecast> forecasts;
};

/// Reads the scenario's calibration, or makes one for virtual radios on their empty bench.
std::optional<calibration::RadioCalibration> calibration_of(const scenario::Scenario& scenario) {
    const calibration::StoredCalibration stored = controller::stored_calibration_of(scenario);
    if (stored.radios || !scenario.is_virtual()) {
        return stored.radios;
    }
    ProgressLine progress;
    const scenario::Scenario bench =
        controller::virtual_bench_of(controller::without_start_delays(scenario));
    const bool is_large = bench.nodes.size() > controller::kMostNodesRehearsedInFull;
    const auto measured = controller::calibrate_radios(
        is_large ? controller::sample_of_radios(bench) : bench, controller::open_burst_testbed,
        {controller::possible_methods(scenario)}, progress.callback(), interruption());
    return measured && stored.site ? controller::with_site(*measured, *stored.site, bench)
                                   : measured;
}

/// A calibration of only some of the radios gives the errors, but cannot be used in a simulation.
bool is_a_sample(const scenario::Scenario& scenario,
                 const calibration::RadioCalibration* calibration) {
    return calibration != nullptr &&
           scenario.nodes.size() > controller::kMostNodesRehearsedInFull &&
           !controller::stored_calibration_of(scenario).radios &&
           calibration->radios.size() < scenario.nodes.size();
}

std::vector<StageForecast> stages_of(const scenario::Scenario& scenario,
                                     const calibration::RadioCalibration* calibration) {
    const controller::OpenTestbed simulate =
        is_a_sample(scenario, calibration) ? nullptr : controller::open_burst_testbed;
    std::vector<StageForecast> stages{{1, scenario}};
    for (const scenario::Change& change : scenario.changes) {
        scenario::Scenario next = with_settings(stages.back().scenario, change.settings);
        if (change.round == stages.back().first_round) {
            stages.pop_back();
        }
        stages.push_back({change.round, std::move(next)});
    }
    for (StageForecast& stage : stages) {
        for (const std::string& kind : protocol::kind_names()) {
            scenario::Scenario under = stage.scenario;
            under.protocol.kind = kind;
            for (scenario::Node& node : under.nodes) {
                node.protocol = kind == stage.scenario.protocol.kind ? node.protocol : std::nullopt;
            }
            stage.forecasts.push_back(controller::forecast(under, calibration, simulate));
        }
    }
    return stages;
}

bool is_fooled(const PairForecast& link) {
    // A simulation is borderline when only some of its rounds were accepts.
    const bool accepts = link.outcome == PairForecast::Outcome::accept ||
                         (link.outcome == PairForecast::Outcome::borderline &&
                          link.basis == PairForecast::Basis::simulation);
    return accepts && !link.neighbors;
}

void print_links(const StageForecast& stage) {
    std::vector<Row> rows{{"verifier", "peer"}};
    for (const scenario::Node& verifier : stage.scenario.nodes) {
        for (const scenario::Node& peer : stage.scenario.nodes) {
            if (&verifier != &peer) {
                rows.push_back({verifier.name, peer.name});
            }
        }
    }
    std::set<PairForecast::Basis> bases;
    for (const Forecast& forecast : stage.forecasts) {
        rows[0].push_back(forecast.guarantee.protocol);
        for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
            if (forecast.links.empty()) {
                rows[i + 1].emplace_back("-");
                continue;
            }
            const PairForecast& link = forecast.links[i];
            const std::string word = is_fooled(link) ? coloured("FOOLED", Colour::red)
                                                     : std::string(name_of(link.outcome));
            rows[i + 1].push_back(
                word + (link.distance_m ? " " + format_length(*link.distance_m) : "") +
                std::array{"", " ?", " *"}.at(static_cast<std::size_t>(link.basis)));
            bases.insert(link.basis);
        }
    }
    fmt::print("{}\n", format_table(rows, std::string(rows[0].size(), '<')));
    if (bases.contains(PairForecast::Basis::simulation)) {
        fmt::print("* Multipath or a relay reshapes these frames, so they were simulated.\n\n");
    }
    if (bases.contains(PairForecast::Basis::first_path)) {
        fmt::print(
            "? Multipath or a relay reshapes these frames. Only the first path is counted.\n\n");
    }
}

/// The counts are in the order of PairForecast::Outcome. A pair that is fooled counts only as that.
struct PairCounts {
    std::array<std::size_t, 4> outcomes{};
    std::size_t fooled = 0;
    std::size_t neighbors_missed = 0;
    std::size_t by_first_path = 0;
};

PairCounts counts_of(const Forecast& forecast) {
    PairCounts counts;
    for (const PairForecast& link : forecast.links) {
        ++(is_fooled(link) ? counts.fooled
                           : counts.outcomes.at(static_cast<std::size_t>(link.outcome)));
        counts.neighbors_missed +=
            link.neighbors && link.outcome != PairForecast::Outcome::accept ? 1 : 0;
        counts.by_first_path += link.basis == PairForecast::Basis::first_path ? 1 : 0;
    }
    return counts;
}

void print_link_summary(const StageForecast& stage) {
    constexpr std::size_t kMostNamed = 4;
    std::vector<Row> rows{{"protocol", "accept", "borderline", "reject", "no-result", "FOOLED",
                           "neighbors missed", "fooled pairs"}};
    std::size_t by_first_path = 0;
    for (const Forecast& forecast : stage.forecasts) {
        if (forecast.links.empty()) {
            continue;
        }
        const PairCounts counts = counts_of(forecast);
        Row& row = rows.emplace_back(Row{forecast.guarantee.protocol});
        for (const std::size_t count : counts.outcomes) {
            row.push_back(std::to_string(count));
        }
        row.push_back(counts.fooled > 0 ? coloured(std::to_string(counts.fooled), Colour::red)
                                        : "0");
        row.push_back(std::to_string(counts.neighbors_missed));
        std::string& names = row.emplace_back();
        for (const PairForecast& link :
             forecast.links | std::views::filter(is_fooled) | std::views::take(kMostNamed)) {
            names += fmt::format("{}{}/{}", names.empty() ? "" : ", ", link.verifier, link.peer);
        }
        names += counts.fooled > kMostNamed ? ", ..." : "";
        by_first_path = std::max(by_first_path, counts.by_first_path);
    }
    const std::size_t nodes = stage.scenario.nodes.size();
    fmt::print("{}\nThese count the {} ordered pairs of {} nodes. --all lists each.\n",
               format_table(rows, "<>>>>>><"), nodes * (nodes - 1), nodes);
    if (by_first_path > 0) {
        fmt::print(
            "Multipath or a relay reshapes the frames of {} pairs for which only the first path is "
            "counted.\n",
            by_first_path);
    }
    fmt::print("\n");
}

std::string lifetime_warning_of(const StageForecast& stage) {
    return scenario::lifetime_warning(stage.scenario, scenario::usual_round_s(stage.scenario));
}

void print_forecast(const Forecast& forecast, const scenario::Scenario& scenario) {
    const controller::Guarantee& guarantee = forecast.guarantee;
    const char* verdict = guarantee.nd1 ? "ND1 is guaranteed" : "ND1 is not guaranteed";
    fmt::print("{}{}: {}\n", coloured(guarantee.protocol, Colour::bold),
               guarantee.protocol == scenario.protocol.kind ? " (the scenario's)" : "",
               forecast.links.empty() ? "cannot run" : verdict);
    if (!forecast.obstacle.empty()) {
        fmt::print("  note   {}\n", forecast.obstacle);
    }
    if (forecast.links.empty()) {
        fmt::print("\n");
        return;
    }
    for (const controller::Condition& condition : guarantee.conditions) {
        fmt::print(
            "  {}  {}\n",
            condition.holds ? coloured("holds", Colour::green) : coloured("fails", Colour::red),
            condition.detail);
    }
    print_guarantee(guarantee, "  ");
    if (const auto& spot = guarantee.blind_spot()) {
        fmt::print("  The blind spot is {}, and counts errors of {}.\n",
                   format_length(spot->any_frame_s * scenario.policy().propagation_speed_m_s),
                   format_length(guarantee.measurement_error_m + guarantee.setting_error_m));
    }
    double edge_s = -std::numeric_limits<double>::infinity();
    for (const PairForecast& link : forecast.links) {
        edge_s = link.neighbors ? edge_s : std::max(edge_s, link.edge_s.value_or(edge_s));
    }
    if (std::isfinite(edge_s)) {
        fmt::print("  In this geometry, the relay is caught from Δrelay = {:.1f} ns.\n",
                   edge_s * 1e9);
    }
    fmt::print("\n");
}

std::string link_json(const PairForecast& link) {
    return ObjectText()
        .text("verifier", link.verifier)
        .text("peer", link.peer)
        .text("expected", name_of(link.outcome))
        .text("basis", name_of(link.basis))
        .flag("neighbors", link.neighbors)
        .flag("relayed", link.relayed)
        .number("distance_m", link.distance_m.value_or(NAN))
        .number("edge_ns", 1e9 * link.edge_s.value_or(NAN))
        .json();
}

std::string forecast_json(const Forecast& forecast, double speed_m_s) {
    const controller::Guarantee& guarantee = forecast.guarantee;
    const auto spot_json = [&](double per_s) -> std::string {
        const auto& spot = guarantee.blind_spot();
        return !spot ? "null"
                     : ObjectText()
                           .number("any_frame", per_s * spot->any_frame_s)
                           .number("one_direction", per_s * spot->one_direction_s)
                           .number("every_frame", per_s * spot->every_frame_s)
                           .json();
    };
    const auto condition_json = [](const controller::Condition& one) {
        return ObjectText()
            .text("name", one.name)
            .flag("holds", one.holds)
            .text("detail", one.detail)
            .json();
    };
    return ObjectText()
        .text("protocol", guarantee.protocol)
        .text("obstacle", forecast.obstacle)
        .flag("nd1_guaranteed", guarantee.nd1)
        .number("tolerance_m", guarantee.tolerance_m)
        .number("measurement_error_m", guarantee.measurement_error_m)
        .number("setting_error_m", guarantee.setting_error_m)
        .raw("blind_spot_ns", spot_json(1e9))
        .raw("blind_spot_m", spot_json(speed_m_s))
        .raw("guarantee", trimmed(controller::to_json_line(guarantee)))
        .list("conditions", guarantee.conditions, condition_json)
        .list("links", forecast.links, link_json)
        .json();
}

std::string stage_json(const StageForecast& stage) {
    const double speed_m_s = stage.scenario.policy().propagation_speed_m_s;
    return ObjectText()
        .count("first_round", static_cast<std::uint64_t>(stage.first_round))
        .text("protocol", stage.scenario.protocol.kind)
        .number("round_s", scenario::usual_round_s(stage.scenario))
        .text("warning", lifetime_warning_of(stage))
        .list("protocols", stage.forecasts,
              [&](const Forecast& forecast) { return forecast_json(forecast, speed_m_s); })
        .json();
}

int execute(const CheckArguments& arguments) {
    const scenario::Scenario scenario = arguments.scenario.load();
    const auto calibration = calibration_of(scenario);
    if (interruption()) {
        return kExitInterrupted;
    }
    const auto stages = stages_of(scenario, calibration ? &*calibration : nullptr);
    if (arguments.json) {
        fmt::print("{}",
                   ObjectText().text("kind", "check").list("stages", stages, stage_json).line());
        return kExitDone;
    }
    for (const StageForecast& stage : stages) {
        if (stages.size() > 1) {
            fmt::print("{}\n\n",
                       coloured(fmt::format("From round {}", stage.first_round), Colour::bold));
        }
        if (arguments.all_pairs || scenario.nodes.size() <= kMostNodesListed) {
            print_links(stage);
        } else {
            print_link_summary(stage);
        }
        if (const std::string warning = lifetime_warning_of(stage); !warning.empty()) {
            print_warnings({&warning, 1});
        }
        if (stage.scenario.has_interference()) {
            fmt::print("Interference may take any of these links down.\n\n");
        }
        for (const Forecast& forecast : stage.forecasts) {
            print_forecast(forecast, stage.scenario);
        }
    }
    if (is_a_sample(scenario, calibration ? &*calibration : nullptr)) {
        fmt::print(
            "The errors are those of {} of the {} radios. A run calibrates all, so its figures can "
            "differ by a few percent.\n",
            calibration->radios.size(), scenario.nodes.size());
    }
    return kExitDone;
}

}  // namespace

Command check_command() {
    const auto arguments = std::make_shared<CheckArguments>();
    return {"check", "Say what each protocol should make of a scenario, without transmitting",
            "securend check scenario.toml",
            arguments->scenario.options_and(
                {{"--all", "List every pair, also in a network of more than 6 nodes",
                  &arguments->all_pairs},
                 {"--json", "Print the forecast as JSON", &arguments->json}}),
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
