// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/doctor.h"

#include "apps/calibration_options.h"
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/scenario_options.h"
#include "apps/table.h"
#include "apps/terminal.h"
#include "common/json_fields.h"
#include "controller/uhd/radio_testbed.h"

namespace securend::apps {
namespace {

using doctor::Finding;
using doctor::Status;

constexpr std::array kStatusNames{"ok", "problem", "skipped"};
constexpr std::array kStatusColours{Colour::green, Colour::red, Colour::yellow};

struct DoctorArguments {
    ScenarioOptions scenario;
    std::optional<std::int64_t> rounds;
    bool json = false;
};

void print_json(const std::vector<Finding>& findings, bool all_well) {
    json::Json list = json::Json::array();
    for (const Finding& finding : findings) {
        list.push_back(
            {{"check", finding.check},
             {"subject", finding.subject},
             {"status", kStatusNames.at(static_cast<std::size_t>(finding.status))},
             {"text", finding.text},
             {"remedy", finding.remedy.empty() ? json::Json() : json::Json(finding.remedy)},
             {"figures", finding.figures}});
    }
    fmt::print(
        "{}",
        json::text_of({{"format", 1}, {"kind", "doctor"}, {"ok", all_well}, {"findings", list}}));
}

void print_table(const std::vector<Finding>& findings, std::ptrdiff_t problems) {
    std::vector<Row> rows{{"check", "radio", "", "finding"}};
    for (const Finding& finding : findings) {
        const auto status = static_cast<std::size_t>(finding.status);
        rows.push_back({finding.check, finding.subject,
                        coloured(kStatusNames.at(status), kStatusColours.at(status)),
                        finding.text});
        if (!finding.remedy.empty()) {
            rows.push_back({"", "", "", "remedy: " + finding.remedy});
        }
    }
    fmt::print("{}\n{}\n", format_table(rows, "<<<<"),
               problems == 0 ? "All is well."
                             : fmt::format("{} problem{}.", problems, problems > 1 ? "s" : ""));
}

int examine(const DoctorArguments& arguments) {
    const scenario::Scenario scenario = arguments.scenario.load();
    std::optional<std::size_t> rounds;
    if (arguments.rounds) {
        rounds = checked_count("--rounds", *arguments.rounds, 1, 100'000);
    }
    const std::atomic<bool>& stop = interruption();
    ProgressLine progress;
    const std::vector<Finding> findings = doctor::examine(scenario, controller::open_tapped_radios,
                                                          progress.callback(), stop, rounds);
    progress.wipe();
    if (stop) {
        return kExitInterrupted;
    }
    const std::ptrdiff_t problems = std::ranges::count(findings, Status::problem, &Finding::status);
    if (arguments.json) {
        print_json(findings, problems == 0);
    } else {
        print_table(findings, problems);
    }
    return problems == 0 ? kExitDone : kExitFailed;
}

}  // namespace

Command doctor_command() {
    const auto arguments = std::make_shared<DoctorArguments>();
    const std::vector<Option> options = arguments->scenario.options_and(
        {{"--rounds COUNT",
          "The rounds of each trial; more show a host that is rarely late (default: 25, and 3 on "
          "virtual radios)",
          &arguments->rounds},
         {"--json", "Print the findings as JSON", &arguments->json}});
    return {"doctor", "Check a scenario's radios, and say what to mend",
            "securend doctor scenario.toml", options, [arguments] { return examine(*arguments); }};
}

}  // namespace securend::apps
