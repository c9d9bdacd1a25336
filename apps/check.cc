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

namespace securend::apps {
namespace {

using controller::Forecast;
using controller::LinkForecast;
using json::ObjectText;

struct CheckArguments {
    ScenarioOptions scenario;
    bool json = false;
};

/// The scenario from one round on, under each protocol.
struct Outlook {
    std::int64_t first_round;
    scenario::Scenario scenario;
    std::vector<Forecast> forecasts;
};

/// The scenario's own, or for virtual radios one from their empty bench.
std::optional<calibration::RadioCalibration> calibration_of(const scenario::Scenario& scenario) {
    if (scenario.calibration) {
        return scenario.origin.reading("calibration", [&] {
            return calibration::read_radio_calibration(*scenario.calibration);
        });
    }
    if (!scenario.is_virtual()) {
        return std::nullopt;
    }
    ProgressLine progress;
    return controller::calibrate_radios(
        controller::virtual_bench_of(controller::without_start_delays(scenario)),
        controller::open_burst_testbed, {controller::possible_methods(scenario)},
        progress.callback(), interruption());
}

std::vector<Outlook> outlooks_of(const scenario::Scenario& scenario,
                                 const calibration::RadioCalibration* calibration) {
    std::vector<Outlook> outlooks{{1, scenario}};
    for (const scenario::Change& change : scenario.changes) {
        scenario::Scenario next = with_settings(outlooks.back().scenario, change.settings);
        if (change.round == outlooks.back().first_round) {
            outlooks.pop_back();
        }
        outlooks.push_back({change.round, std::move(next)});
    }
    for (Outlook& outlook : outlooks) {
        for (const std::string& kind : protocol::kind_names()) {
            scenario::Scenario under = outlook.scenario;
            under.protocol.kind = kind;
            for (scenario::Node& node : under.nodes) {
                node.protocol =
                    kind == outlook.scenario.protocol.kind ? node.protocol : std::nullopt;
            }
            outlook.forecasts.push_back(
                controller::forecast(under, calibration, controller::open_burst_testbed));
        }
    }
    return outlooks;
}

bool is_fooled(const LinkForecast& link) {
    // A simulation is borderline when only some of its rounds were accepts.
    const bool accepts = link.outcome == LinkForecast::Outcome::accept ||
                         (link.outcome == LinkForecast::Outcome::borderline &&
                          link.basis == LinkForecast::Basis::simulation);
    return accepts && !link.neighbors;
}

void print_links(const Outlook& outlook) {
    std::vector<Row> rows{{"verifier", "peer"}};
    for (const scenario::Node& verifier : outlook.scenario.nodes) {
        for (const scenario::Node& peer : outlook.scenario.nodes) {
            if (&verifier != &peer) {
                rows.push_back({verifier.name, peer.name});
            }
        }
    }
    std::set<LinkForecast::Basis> bases;
    for (const Forecast& forecast : outlook.forecasts) {
        rows[0].push_back(forecast.guarantee.protocol);
        for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
            if (forecast.links.empty()) {
                rows[i + 1].emplace_back("-");
                continue;
            }
            const LinkForecast& link = forecast.links[i];
            const std::string word = is_fooled(link) ? coloured("FOOLED", Colour::red)
                                                     : std::string(name_of(link.outcome));
            rows[i + 1].push_back(
                word + (link.distance_m ? " " + format_length(*link.distance_m) : "") +
                std::array{"", " ?", " *"}.at(static_cast<std::size_t>(link.basis)));
            bases.insert(link.basis);
        }
    }
    fmt::print("{}\n", format_table(rows, std::string(rows[0].size(), '<')));
    if (bases.contains(LinkForecast::Basis::simulation)) {
        fmt::print("* Multipath or a relay reshapes these frames, so they were simulated.\n\n");
    }
    if (bases.contains(LinkForecast::Basis::first_path)) {
        fmt::print(
            "? Multipath or a relay reshapes these frames. Only the first path is counted.\n\n");
    }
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
    for (const LinkForecast& link : forecast.links) {
        edge_s = link.neighbors ? edge_s : std::max(edge_s, link.edge_s.value_or(edge_s));
    }
    if (std::isfinite(edge_s)) {
        fmt::print("  In this geometry, the relay is caught from Δrelay = {:.1f} ns.\n",
                   edge_s * 1e9);
    }
    fmt::print("\n");
}

std::string link_json(const LinkForecast& link) {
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

std::string outlook_json(const Outlook& outlook) {
    const double speed_m_s = outlook.scenario.policy().propagation_speed_m_s;
    return ObjectText()
        .count("first_round", static_cast<std::uint64_t>(outlook.first_round))
        .text("protocol", outlook.scenario.protocol.kind)
        .list("protocols", outlook.forecasts,
              [&](const Forecast& forecast) { return forecast_json(forecast, speed_m_s); })
        .json();
}

int execute(const CheckArguments& arguments) {
    const scenario::Scenario scenario = arguments.scenario.load();
    const auto calibration = calibration_of(scenario);
    if (interruption()) {
        return kExitInterrupted;
    }
    const auto outlooks = outlooks_of(scenario, calibration ? &*calibration : nullptr);
    if (arguments.json) {
        fmt::print(
            "{}", ObjectText().text("kind", "check").list("stages", outlooks, outlook_json).line());
        return kExitDone;
    }
    for (const Outlook& outlook : outlooks) {
        if (outlooks.size() > 1) {
            fmt::print("{}\n\n",
                       coloured(fmt::format("From round {}", outlook.first_round), Colour::bold));
        }
        print_links(outlook);
        if (outlook.scenario.has_interference()) {
            fmt::print("Interference may take any of these links down.\n\n");
        }
        for (const Forecast& forecast : outlook.forecasts) {
            print_forecast(forecast, outlook.scenario);
        }
    }
    return kExitDone;
}

}  // namespace

Command check_command() {
    const auto arguments = std::make_shared<CheckArguments>();
    return {"check", "Say what each protocol should make of a scenario, without transmitting",
            "securend check scenario.toml",
            arguments->scenario.options_and(
                {{"--json", "Print the forecast as JSON", &arguments->json}}),
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
