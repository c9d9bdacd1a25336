// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

/// Checks a run against the paper's rules and properties. docs/audit.md states each of them.
namespace securend::audit {

enum class Status { holds, violated, not_checked };

/// "holds", "violated" or "not checked".
std::string_view name_of(Status status);

struct RuleResult {
    /// "S1", "P3", "ND1", "ND2 CR/TL".
    std::string rule;
    /// Empty for a rule that all protocols share.
    std::string protocol;
    std::string meaning;
    /// How often its premise was met, and how often its conclusion then failed.
    std::uint64_t checked = 0;
    std::uint64_t violations = 0;
    /// The cases that the run's data cannot decide, and why.
    std::uint64_t undecided = 0;
    std::string why_undecided;

    Status status() const;
};

/// An assumption of the theorems that the run did not meet.
struct Assumption {
    /// "relay-delay", "link-up", ...: docs/audit.md lists them.
    std::string name;
    std::string detail;
};

struct Witness {
    /// In events.jsonl.
    std::size_t line = 0;
    /// After the first witness: in true time for virtual radios, else by each node's own clock.
    double after_s = 0.0;
    std::string node;
    std::string event;
};

/// The first of the violations of one rule that have the same causes.
struct Finding {
    std::string rule;
    std::string protocol;
    std::uint64_t round = 0;
    std::string what;
    /// Empty when every assumption held, which means a bug of securend's or an altered trace.
    std::vector<Assumption> failed_assumptions;
    std::vector<Witness> timeline;
    std::uint64_t count = 0;
};

struct Report {
    bool virtual_radios = false;
    /// False for a run that was stopped or killed. What its last round left undone is not checked.
    bool run_completed = false;
    std::uint64_t events = 0;
    /// The measurement margins, in words.
    std::vector<std::string> margins;
    /// None if the run ended before its first round, and then nothing else is known either.
    std::vector<RuleResult> rules;
    /// Those of ND1 first.
    std::vector<Finding> findings;

    /// No rule is violated.
    bool holds() const { return findings.empty(); }
};

/// Throws InputError if the folder holds no run, or a damaged one.
Report audit_run(const std::filesystem::path& folder);

/// One sentence: what holds, what is violated and by which failed assumption.
std::string verdict_of(const Report& report);

/// One sentence: which rule was violated, when, how often and how.
std::string headline_of(const Finding& finding);

/// A sentence for each assumption that failed, or one that says that none did.
std::vector<std::string> causes_of(const Finding& finding);

/// What was violated, the assumptions that failed, and the timeline.
std::string to_text(const Finding& finding);

std::string to_json(const Report& report);

}  // namespace securend::audit
