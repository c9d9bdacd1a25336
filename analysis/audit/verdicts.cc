// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/verdicts.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::audit {

RuleResult& Verdicts::rule(std::string_view name, std::string_view protocol,
                           std::string_view meaning) {
    for (RuleResult& known : rules_) {
        if (known.rule == name && known.protocol == protocol) {
            return known;
        }
    }
    return rules_.emplace_back(
        RuleResult{std::string(name), std::string(protocol), std::string(meaning)});
}

void Verdicts::leave_undecided(RuleResult& rule, std::string_view why) {
    ++rule.undecided;
    if (rule.why_undecided.find(why) == std::string::npos) {
        rule.why_undecided.append(rule.why_undecided.empty() ? "" : "; ").append(why);
    }
}

void Verdicts::fail(RuleResult& rule, std::string what, Assumptions failed,
                    std::vector<const Event*> witnesses) {
    ++rule.checked;
    ++rule.violations;
    std::erase(witnesses, nullptr);
    // A guest can change what a node hears, but not how it behaves.
    const bool is_about_the_air = rule.rule == "S1" || rule.rule.starts_with("ND");
    if (failed.empty() && is_about_the_air && history_.setting(*witnesses.front()).open_to_guests) {
        failed.push_back(
            {"known-setting", "the air was open to guests, and what they send is in no event"});
    }
    for (Finding& known : findings_) {
        if (known.rule == rule.rule && known.protocol == rule.protocol &&
            std::ranges::equal(known.failed_assumptions, failed, {}, &Assumption::name,
                               &Assumption::name)) {
            ++known.count;
            return;
        }
    }
    const std::uint64_t round = witnesses.front()->round;
    Finding finding{rule.rule,
                    rule.protocol,
                    round,
                    std::move(what),
                    std::move(failed),
                    timeline_of(std::move(witnesses)),
                    1};
    // Those of ND1 come first, and then those that nothing explains.
    const auto rank = [](const Finding& one) {
        return std::pair(one.rule != "ND1", !one.failed_assumptions.empty());
    };
    const auto place = std::ranges::upper_bound(findings_, rank(finding), {}, rank);
    findings_.insert(place, std::move(finding));
}

std::string Verdicts::describe(const Event& event) const {
    std::string text = name_of(event.type);
    if (event.message != kNone) {
        return text + " " + name_of(history_.message(event).type);
    }
    if (event.type == Event::Type::neighbor) {
        return fmt::format("{}: {} hears {}", text, history_.name(event.to),
                           history_.name(event.from));
    }
    if (event.type == Event::Type::fault) {
        return text + " " + history_.trace().fault_reasons[event.reason];
    }
    return event.peer == kNone ? text : text + " with " + history_.name(event.peer);
}

std::vector<Witness> Verdicts::timeline_of(std::vector<const Event*> events) const {
    std::ranges::sort(events);
    events.erase(std::unique(events.begin(), events.end()), events.end());
    const auto time_of = [&](const Event* event) {
        return history_.has_true_times() ? Timestamp(0, history_.true_s(*event)) : event->time;
    };
    if (history_.has_true_times()) {
        std::ranges::sort(events, {},
                          [&](const Event* event) { return std::pair(time_of(event), event); });
    }
    std::vector<Witness> timeline;
    for (const Event* event : events) {
        const Event* origin = history_.has_true_times()
                                  ? events.front()
                                  : *std::ranges::find(events, event->node, &Event::node);
        timeline.push_back({event->line, time_of(event) - time_of(origin),
                            history_.name(event->node), describe(*event)});
    }
    return timeline;
}

void Verdicts::move_into(Report& report) {
    report.rules.assign(rules_.begin(), rules_.end());
    report.findings = std::move(findings_);
}

}  // namespace securend::audit
