// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/history.h"

#include "common/text_file.h"

#include <fmt/format.h>

#include <algorithm>

namespace securend::gui {
namespace {

using protocol::Verdict;

constexpr double kNotMeasured = std::numeric_limits<double>::quiet_NaN();

Mark mark_of(const protocol::Decision& decision, const results::Geometry& geometry) {
    if (decision.verdict == Verdict::accept) {
        return geometry.relayed.value_or(false) ? Mark::fooled : Mark::accepted;
    }
    if (decision.verdict == Verdict::reject) {
        return Mark::rejected;
    }
    return decision.reason == protocol::reason::kNothingHeard ? Mark::silent : Mark::no_result;
}

}  // namespace

std::vector<std::string> warnings_of(const controller::Stage& stage) {
    std::vector<std::string> all = stage.calibration_differences;
    for (std::string& difference : all) {
        difference.insert(0, "nothing will be accepted: ");
    }
    all.insert(all.end(), stage.warnings.begin(), stage.warnings.end());
    return all;
}

std::string Entry::explanation() const {
    const std::string words =
        protocol::explain({.reason = reason,
                           .distance_m = if_measured(distance_m),
                           .location_distance_m = if_measured(location_distance_m),
                           .accepted = band,
                           .location_error_m = location_error_m});
    return mark == Mark::fooled ? words + ", but a relay carried it" : words;
}

std::string guarantee_text(const Entry& entry) {
    const controller::Guarantee& guarantee = entry.stage->guarantee;
    if (entry.protocol() != guarantee.protocol) {
        return "This node runs another protocol than the rest, and has no guarantee.";
    }
    return fmt::format("{}", fmt::join(sentences_of(guarantee, controller::Wording::brief), "\n"));
}

Entry entry_of(const protocol::Decision& decision, std::shared_ptr<const MappedStage> stage,
               const results::Geometry& geometry) {
    Entry entry{.stage = std::move(stage),
                .round = decision.round,
                .geometry = geometry,
                .mark = mark_of(decision, geometry),
                .reason = decision.reason,
                .time = decision.time,
                .tof_ns = decision.tof_ns.value_or(kNotMeasured),
                .distance_m = decision.distance_m.value_or(kNotMeasured),
                .location_distance_m = decision.location_distance_m.value_or(kNotMeasured),
                .sigma_m = decision.sigma_m.value_or(kNotMeasured),
                .snr_db = decision.snr_db.value_or(kNotMeasured),
                .band = decision.accepted,
                .location_error_m = decision.location_error_m.value_or(0.0)};
    if (decision.protocol != entry.protocol()) {
        throw InputError("this is a decision of " + decision.protocol + ", in a round of " +
                         entry.protocol());
    }
    const auto& spot = entry.stage->guarantee.blind_spot();
    if (spot && decision.protocol == entry.setting().protocol.kind) {
        entry.caught_ns = decision.fastest_relay_caught_ns.value_or(1e9 * spot->any_frame_s);
    }
    return entry;
}

void History::add(Entry entry) {
    entries_.push_back(std::move(entry));
    if (entries_.size() > capacity_) {
        entries_.pop_front();
        ++dropped_;
    }
}

History::Id History::last_of_round(std::uint64_t round) const {
    const auto after = std::ranges::upper_bound(entries_, round, {}, &Entry::round);
    return dropped_ + std::max<std::size_t>(1, after - entries_.begin()) - 1;
}

std::map<Pair, History::Id> History::latest(Id id, const std::string& protocol) const {
    const std::uint64_t rounds_back = protocol.empty() ? 1 : protocol::kind_names().size();
    std::map<Pair, Id> found;
    for (Id next = id + 1; next > first_id() && at(next - 1).round + rounds_back >= at(id).round;
         --next) {
        const Entry& entry = at(next - 1);
        if (protocol.empty() || entry.protocol() == protocol) {
            found.emplace(entry.pair(), next - 1);
        }
    }
    return found;
}

std::map<Pair, History::Id> History::neighbors(Id id) const {
    const std::size_t nodes = at(id).setting().nodes.size();
    // Each node goes by its own clock, and forgets everything when that steps back.
    std::vector<std::optional<Timestamp>> now(nodes);
    std::vector<Timestamp> oldest_seen(nodes);
    std::vector<bool> finished(nodes);
    std::size_t unfinished = nodes;
    std::map<Pair, Id> found;
    for (Id next = id + 1; next > first_id() && unfinished > 0; --next) {
        const Entry& entry = at(next - 1);
        const std::size_t node = entry.pair().verifier;
        if (!now[node]) {
            now[node] = oldest_seen[node] = entry.time;
        }
        if (finished[node]) {
            continue;
        }
        if (entry.time > oldest_seen[node] ||
            *now[node] - entry.time >= entry.setting().protocol.neighbor_lifetime_s) {
            finished[node] = true;
            --unfinished;
        } else if (entry.is_accept()) {
            found.try_emplace(entry.pair(), next - 1);
        }
        oldest_seen[node] = entry.time;
    }
    return found;
}

void Selection::reset(Filter filter) {
    filter_ = std::move(filter);
    next_ = 0;
    ids_.clear();
}

void Selection::update(const History& history) {
    while (!ids_.empty() && ids_.front() < history.first_id()) {
        ids_.pop_front();
    }
    for (next_ = std::max(next_, history.first_id()); next_ < history.end_id(); ++next_) {
        if (passes(history.at(next_))) {
            ids_.push_back(next_);
        }
    }
}

bool Selection::passes(const Entry& entry) const {
    if ((filter_.mark && entry.mark != *filter_.mark) ||
        (filter_.pair && entry.pair() != *filter_.pair) ||
        (!filter_.protocol.empty() && entry.protocol() != filter_.protocol)) {
        return false;
    }
    return filter_.text.empty() || lower_case(entry.verifier() + ' ' + entry.peer() + ' ' +
                                              entry.reason + ' ' + entry.explanation())
                                           .find(lower_case(filter_.text)) != std::string::npos;
}

}  // namespace securend::gui
