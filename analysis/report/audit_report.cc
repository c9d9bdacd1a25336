// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/audit_report.h"

#include "common/input_error.h"

#include <fmt/core.h>

namespace securend::report {
namespace {

void add_finding(const audit::Finding& finding, Page& page) {
    page.warning(headline_of(finding));
    page.list(causes_of(finding));
    std::vector<Cells> rows{{"after (µs)", "node", "event", "line of events.jsonl"}};
    for (const audit::Witness& witness : finding.timeline) {
        rows.push_back({fmt::format("{:.4f}", 1e6 * witness.after_s), witness.node, witness.event,
                        std::to_string(witness.line)});
    }
    page.table(rows);
}

}  // namespace

std::optional<audit::Report> add_audit_verdict(const std::filesystem::path& run_folder,
                                               Page& page) {
    page.heading("Verdict of the audit");
    try {
        audit::Report report = audit::audit_run(run_folder);
        if (report.holds()) {
            page.paragraph(verdict_of(report));
        } else {
            page.warning(verdict_of(report));
        }
        return report;
    } catch (const InputError& error) {
        page.warning(fmt::format("This run could not be audited: {}", error.what()));
        return std::nullopt;
    }
}

void add_audit_details(const audit::Report& report, Page& page) {
    page.heading("The audit in detail");
    for (const audit::Finding& finding : report.findings) {
        add_finding(finding, page);
    }
    std::vector<Cells> rows{
        {"rule", "protocol", "meaning", "status", "checked", "failed", "not checked"}};
    for (const audit::RuleResult& rule : report.rules) {
        rows.push_back(
            {rule.rule, rule.protocol, rule.meaning, std::string(name_of(rule.status())),
             std::to_string(rule.checked), std::to_string(rule.violations),
             (rule.undecided > 0 ? fmt::format("{}: ", rule.undecided) : "") + rule.why_undecided});
    }
    page.table(rows);
    page.list(report.margins);
}

}  // namespace securend::report
