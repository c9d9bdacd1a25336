// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"
#include "common/json_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace securend::audit {
namespace {

using json::ObjectText;

void add_once(std::vector<std::string>& words, const std::string& word) {
    if (std::ranges::find(words, word) == words.end()) {
        words.push_back(word);
    }
}

std::string joined(const std::vector<std::string>& words) {
    std::string text;
    for (const std::string& word : words) {
        text += (text.empty() ? "" : ", ") + word;
    }
    return text;
}

std::string rule_json(const RuleResult& rule) {
    return ObjectText()
        .text("rule", rule.rule)
        .text("protocol", rule.protocol)
        .text("meaning", rule.meaning)
        .text("status", name_of(rule.status()))
        .count("checked", rule.checked)
        .count("violations", rule.violations)
        .count("undecided", rule.undecided)
        .text("why_undecided", rule.why_undecided)
        .json();
}

std::string assumption_json(const Assumption& assumption) {
    return ObjectText().text("name", assumption.name).text("detail", assumption.detail).json();
}

std::string witness_json(const Witness& witness) {
    return ObjectText()
        .count("line", witness.line)
        .number("after_s", witness.after_s)
        .text("node", witness.node)
        .text("event", witness.event)
        .json();
}

std::string finding_json(const Finding& finding) {
    return ObjectText()
        .text("rule", finding.rule)
        .text("protocol", finding.protocol)
        .count("round", finding.round)
        .count("count", finding.count)
        .text("what", finding.what)
        .flag("bug", finding.failed_assumptions.empty())
        .list("failed_assumptions", finding.failed_assumptions, assumption_json)
        .list("timeline", finding.timeline, witness_json)
        .json();
}

}  // namespace

std::string_view name_of(Status status) {
    constexpr std::array kNames{"holds", "violated", "not checked"};
    return kNames.at(static_cast<std::size_t>(status));
}

Status RuleResult::status() const {
    if (violations > 0) {
        return Status::violated;
    }
    return checked == 0 && !why_undecided.empty() ? Status::not_checked : Status::holds;
}

std::string verdict_of(const Report& report) {
    if (report.rules.empty()) {
        return "Nothing was checked: the run ended before its first round.";
    }
    std::vector<std::string> violated;
    std::vector<std::string> unexplained;
    std::vector<std::string> assumptions;
    for (const Finding& finding : report.findings) {
        add_once(violated, finding.rule);
        if (finding.failed_assumptions.empty()) {
            add_once(unexplained, finding.rule);
        }
        for (const Assumption& assumption : finding.failed_assumptions) {
            add_once(assumptions, assumption.name);
        }
    }
    std::vector<std::string> unchecked;
    bool nd1_holds = true;
    for (const RuleResult& rule : report.rules) {
        nd1_holds = nd1_holds && (rule.rule != "ND1" || rule.status() == Status::holds);
        if (rule.status() == Status::not_checked) {
            add_once(unchecked, rule.rule);
        }
    }
    std::string text =
        unchecked.empty() ? "ND1, ND2 and every rule hold" : "Every rule that can be checked holds";
    if (!report.holds()) {
        text = fmt::format("{}{} violated", nd1_holds ? "ND1 holds; " : "", joined(violated));
    }
    if (!assumptions.empty()) {
        text += fmt::format("; failed assumption{}: {}", assumptions.size() > 1 ? "s" : "",
                            joined(assumptions));
    }
    if (!unexplained.empty()) {
        text += fmt::format(
            "; no assumption explains {}, which means a bug in securend or an "
            "altered trace",
            joined(unexplained));
    }
    return text + (unchecked.empty() ? "" : "; not checked: " + joined(unchecked)) + ".";
}

std::string headline_of(const Finding& finding) {
    return fmt::format(
        "{}{} in round {}{}: {}.", finding.rule,
        finding.protocol.empty() ? "" : " (" + finding.protocol + ")", finding.round,
        finding.count > 1 ? fmt::format(", and {} more like it", finding.count - 1) : "",
        finding.what);
}

std::vector<std::string> causes_of(const Finding& finding) {
    if (finding.failed_assumptions.empty()) {
        return {"No assumption failed: this is a bug in securend, or the trace was altered."};
    }
    std::vector<std::string> causes;
    causes.reserve(finding.failed_assumptions.size());
    for (const Assumption& assumption : finding.failed_assumptions) {
        causes.push_back(
            fmt::format("Failed assumption {}: {}.", assumption.name, assumption.detail));
    }
    return causes;
}

std::string to_text(const Finding& finding) {
    std::string text = headline_of(finding) + "\n";
    for (const std::string& cause : causes_of(finding)) {
        text += "  " + cause + "\n";
    }
    std::size_t width = 0;
    for (const Witness& witness : finding.timeline) {
        width = std::max(width, witness.node.size());
    }
    for (const Witness& witness : finding.timeline) {
        text += fmt::format("  {:>14.4f} µs  {:<{}}  {} (line {})\n", witness.after_s * 1e6,
                            witness.node, width, witness.event, witness.line);
    }
    return text;
}

std::string to_json(const Report& report) {
    return ObjectText()
        .text("kind", "audit")
        .flag("holds", report.holds())
        .text("verdict", verdict_of(report))
        .raw("virtual_radios",
             report.rules.empty() ? "null" : fmt::format("{}", report.virtual_radios))
        .flag("run_completed", report.run_completed)
        .count("events", report.events)
        .list("margins", report.margins, json::in_quotes)
        .list("rules", report.rules, rule_json)
        .list("findings", report.findings, finding_json)
        .line();
}

}  // namespace securend::audit
