// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"

#include "apps/commands.h"
#include "apps/table.h"
#include "apps/terminal.h"

#include <fmt/core.h>

#include <array>
#include <memory>

namespace securend::apps {
namespace {

struct AuditArguments {
    std::string folder;
    bool json = false;
};

void print_report(const audit::Report& report) {
    constexpr std::array kColours{Colour::green, Colour::red, Colour::yellow};
    fmt::print("{} events on {} radios{}.\n\n", report.events,
               report.virtual_radios ? "virtual" : "real",
               report.run_completed ? "" : "; the run did not complete");
    std::vector<Row> rows{{"rule", "protocol", "", "status", "checked", "failed", "not checked"}};
    for (const audit::RuleResult& rule : report.rules) {
        rows.push_back(
            {rule.rule, rule.protocol, rule.meaning,
             coloured(name_of(rule.status()), kColours.at(static_cast<std::size_t>(rule.status()))),
             std::to_string(rule.checked), std::to_string(rule.violations),
             (rule.undecided > 0 ? fmt::format("{}: ", rule.undecided) : "") + rule.why_undecided});
    }
    fmt::print("{}\n", format_table(rows, "<<<<>><"));
    for (const std::string& margin : report.margins) {
        fmt::print("{}\n", margin);
    }
    for (const audit::Finding& finding : report.findings) {
        fmt::print("\n{}", to_text(finding));
    }
    fmt::print("\n{}\n", coloured(verdict_of(report), Colour::bold));
}

int execute(const AuditArguments& arguments) {
    const audit::Report report = audit::audit_run(arguments.folder);
    if (arguments.json) {
        fmt::print("{}", to_json(report));
    } else if (report.rules.empty()) {
        fmt::print("{}\n", verdict_of(report));
    } else {
        print_report(report);
    }
    return report.holds() ? kExitDone : kExitFailed;
}

}  // namespace

Command audit_command() {
    const auto arguments = std::make_shared<AuditArguments>();
    return {"audit",
            "Check a run against the paper's rules, ND1 and ND2",
            "securend audit runs/first",
            {{"folder DIR", "The run's folder", &arguments->folder, true},
             {"--json", "Print the findings as JSON", &arguments->json}},
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
