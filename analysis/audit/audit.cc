// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/group_rounds.h"
#include "common/input_error.h"
#include "common/quantity_text.h"

#include <fmt/core.h>

namespace securend::audit {
namespace {

std::vector<std::string> margins_of(const History& history) {
    std::vector<std::string> margins{
        fmt::format("Times on one clock agree to {:g} ps, and distances to {:g} mm.",
                    kSameTime_s * 1e12, kSameDistance_m * 1e3)};
    if (history.has_true_times()) {
        const double sample_s = history.trace().settings.front().sample_s;
        margins.push_back(fmt::format(
            "An arrival may be off by {:g} of its standard errors plus {}, and by {} more where "
            "paths merge.",
            kArrivalSigmas, format_duration(kArrivalSamples * sample_s),
            format_duration(kMergedSamples * sample_s)));
    }
    return margins;
}

}  // namespace

Report audit_trace(const Trace& trace) {
    if (trace.settings.empty()) {
        return {};
    }
    const History history(trace);
    Verdicts verdicts(history);
    check_feasibility(history, verdicts);
    const GroupRounds groups(history);
    check_conduct(history, groups, verdicts);
    const std::vector<Verification> verifications = verifications_in(history, groups);
    check_declarations(history, verifications, verdicts);
    check_properties(history, verifications, verdicts);

    Report report{.virtual_radios = trace.settings.front().is_virtual,
                  .run_completed = trace.completed,
                  .events = trace.events.size(),
                  .margins = margins_of(history)};
    verdicts.move_into(report);
    return report;
}

Report audit_run(const std::filesystem::path& folder) {
    try {
        return audit_trace(read_trace(folder));
    } catch (const std::domain_error&) {
        // Numbers that are each in order can still give a time that does not fit a Timestamp.
        throw InputError(
            folder.string(), 0,
            "is damaged: its clocks, delays and places give a time that is out of range");
    }
}

}  // namespace securend::audit
