// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/history.h"

#include <deque>

namespace securend::audit {

using Assumptions = std::vector<Assumption>;

/// This class keeps the counts of each rule, and the first violation of each kind.
class Verdicts {
public:
    explicit Verdicts(const History& history) : history_(history) {}

    /// The rules are reported in the order of their first call. The reference stays good.
    RuleResult& rule(std::string_view name, std::string_view protocol, std::string_view meaning);

    static void pass(RuleResult& rule) { ++rule.checked; }
    static void leave_undecided(RuleResult& rule, std::string_view why);

    /// Counts a violation. The first witness gives its round, and null witnesses are left out.
    void fail(RuleResult& rule, std::string what, Assumptions failed,
              std::vector<const Event*> witnesses);

    void move_into(Report& report);

private:
    std::string describe(const Event& event) const;
    std::vector<Witness> timeline_of(std::vector<const Event*> events) const;

    const History& history_;
    std::deque<RuleResult> rules_;
    std::vector<Finding> findings_;
};

void check_feasibility(const History& history, Verdicts& verdicts);

}  // namespace securend::audit
