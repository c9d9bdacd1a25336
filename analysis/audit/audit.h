// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

/// The audit checks a run against the paper's rules and properties.
namespace securend::audit {

enum class Status { holds, violated, not_checked };

/// Returns "holds", "violated" or "not checked".
std::string_view name_of(Status status);

struct RuleResult {
    /// The rule has the paper's name, such as "S1", "P3", "ND1" or "ND2 CR/TL".
    std::string rule;
    /// The protocol is empty for a rule that all protocols share.
    std::string protocol;
    std::string meaning;
    /// These count how often the rule's premise was met, and how often its conclusion then failed.
    std::uint64_t checked = 0;
    std::uint64_t violations = 0;
    /// These count the cases that the run's data cannot decide, and say why.
    std::uint64_t undecided = 0;
    std::string why_undecided;

    Status status() const;
};

/// This is an assumption of the theorems that the run did not meet.
struct Assumption {
    /// The name is one that the manual lists, such as "relay-delay" or "link-up".
    std::string name;
    std::string detail;
};

struct Witness {
    /// The event stands on this line of events.jsonl.
    std::size_t line = 0;
    /// The event came this long after the first witness. That is in true time for virtual radios,
    /// and otherwise by each node's own clock.
    double after_s = 0.0;
    std::string node;
    std::string event;
};

/// A finding stands for all violations of one rule with the same causes, and shows the first.
struct Finding {
    std::string rule;
    std::string protocol;
    std::uint64_t round = 0;
    std::string what;
    /// If this is empty, every assumption held, which means a bug in securend or an altered trace.
    std::vector<Assumption> failed_assumptions;
    std::vector<Witness> timeline;
    std::uint64_t count = 0;
};

struct Report {
    bool virtual_radios = false;
    /// This is false for a run that was stopped or killed. What its last round left undone is not
    /// checked.
    bool run_completed = false;
    std::uint64_t events = 0;
    /// These sentences state the margins of the comparisons.
    std::vector<std::string> margins;
    /// There are no rules if the run ended before its first round, and then nothing else is known.
    std::vector<RuleResult> rules;
    /// The findings of ND1 come first.
    std::vector<Finding> findings;

    /// Tells whether no rule is violated.
    bool holds() const { return findings.empty(); }
};

/// Throws InputError if the folder holds no run, or a damaged one.
Report audit_run(const std::filesystem::path& folder);

/// Says in one sentence what holds, what is violated, and which assumptions failed.
std::string verdict_of(const Report& report);

/// Says in one sentence which rule was violated, when, how often and how.
std::string headline_of(const Finding& finding);

/// Returns a sentence for each assumption that failed, or one which says that none did.
std::vector<std::string> causes_of(const Finding& finding);

/// Returns the headline, the causes and the timeline as lines of text.
std::string to_text(const Finding& finding);

std::string to_json(const Report& report);

}  // namespace securend::audit
