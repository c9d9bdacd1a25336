// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/links.h"
#include "gui/model/words.h"
#include "protocol/decision.h"

#include <cmath>
#include <deque>
#include <memory>

namespace securend::gui {

using results::MappedStage;

/// Gives a stage's warnings, led by the ways in which its radios are not the calibrated ones.
std::vector<std::string> warnings_of(const controller::Stage& stage);

inline std::optional<double> if_measured(double value) {
    return std::isnan(value) ? std::nullopt : std::optional(value);
}

/// An entry holds as little of a decision as a long list needs. What was not measured is NaN.
struct Entry {
    std::shared_ptr<const MappedStage> stage;
    std::uint64_t round = 0;
    results::Geometry geometry;
    Mark mark = Mark::silent;
    std::string reason;
    Timestamp time;
    double tof_ns = 0.0;
    double distance_m = 0.0;
    double location_distance_m = 0.0;
    double sigma_m = 0.0;
    double snr_db = 0.0;
    protocol::Band band;
    /// The locations' stated errors widened the band by this much.
    double location_error_m = 0.0;
    /// This is the stage's blind spot, or less where the locations were better than they might have
    /// been. A node that runs another protocol than the stage has none.
    std::optional<double> caught_ns;

    /// A live run keeps the whole decision. An opened run leaves this null, and reads it when
    /// asked.
    std::shared_ptr<const protocol::Decision> whole;
    std::uint64_t file_offset = 0;

    const scenario::Scenario& setting() const { return stage->scenario; }
    Pair pair() const { return geometry.pair; }
    const std::string& protocol() const {
        return setting().protocol_of(setting().nodes[pair().verifier]);
    }
    const std::string& verifier() const { return setting().nodes[pair().verifier].name; }
    const std::string& peer() const { return setting().nodes[pair().peer].name; }
    bool is_accept() const { return mark == Mark::accepted || mark == Mark::fooled; }
    bool is_measured() const { return std::isfinite(distance_m); }

    /// Gives the reason in plain words.
    std::string explanation() const;
};

/// Gives the guarantee under which a decision was made, with a sentence on each line.
std::string guarantee_text(const Entry& entry);

/// Throws InputError if the decision does not belong to the stage.
Entry entry_of(const protocol::Decision& decision, std::shared_ptr<const MappedStage> stage,
               const results::Geometry& geometry);

/// A history holds the latest decisions of a run. An entry keeps its id when older ones are
/// dropped.
class History {
public:
    using Id = std::size_t;

    explicit History(std::size_t capacity) : capacity_(capacity) {}

    void add(Entry entry);

    bool empty() const { return entries_.empty(); }
    Id first_id() const { return dropped_; }
    Id end_id() const { return dropped_ + entries_.size(); }
    const Entry& at(Id id) const { return entries_[id - dropped_]; }

    /// Gives the last entry up to that round, or else the first of all. The history must not be
    /// empty.
    Id last_of_round(std::uint64_t round) const;

    /// Gives each pair's latest entry up to `id`, from the last few rounds. An empty `protocol`
    /// matches any.
    std::map<Pair, Id> latest(Id id, const std::string& protocol) const;

    /// Gives each pair's latest accept whose lifetime had not run out at `id`.
    std::map<Pair, Id> neighbors(Id id) const;

private:
    std::size_t capacity_;
    std::size_t dropped_ = 0;
    std::deque<Entry> entries_;
};

/// A selection lists the entries that pass a filter, and keeps up as the history grows.
class Selection {
public:
    struct Filter {
        std::optional<Mark> mark;
        std::string protocol;
        std::optional<Pair> pair;
        /// This text must occur in the names or the reason, in upper or lower case.
        std::string text;

        bool operator==(const Filter&) const = default;
    };

    /// Starts over, as for another history.
    void reset(Filter filter);
    void update(const History& history);

    const Filter& filter() const { return filter_; }
    const std::deque<History::Id>& ids() const { return ids_; }

private:
    bool passes(const Entry& entry) const;

    Filter filter_;
    History::Id next_ = 0;
    std::deque<History::Id> ids_;
};

}  // namespace securend::gui
