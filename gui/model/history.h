// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "gui/model/truth.h"
#include "gui/model/words.h"
#include "protocol/decision.h"

#include <cmath>
#include <deque>
#include <memory>

namespace securend::gui {

/// The setting of a run from one round on.
struct Stage {
    std::uint64_t first_round = 1;
    std::shared_ptr<const scenario::Scenario> setting;
    /// Equal for stages that differ only in protocol and tolerance.
    std::size_t world = 0;
    controller::Guarantee guarantee;
    std::vector<std::string> warnings;
};

std::size_t world_of(scenario::Scenario setting);

/// A stage's warnings, led by the ways in which its radios are not the calibrated ones.
std::vector<std::string> warnings_of(std::vector<std::string> calibration_differences,
                                     const std::vector<std::string>& warnings);

/// A decision, as small as a long list needs it. What was not measured is NaN.
struct Entry {
    std::shared_ptr<const Stage> stage;
    std::uint64_t round = 0;
    Pair pair;
    Mark mark = Mark::silent;
    std::string reason;
    Timestamp time;
    double tof_ns = 0.0;
    double distance_m = 0.0;
    double location_distance_m = 0.0;
    double sigma_m = 0.0;
    double snr_db = 0.0;
    protocol::Band band;
    /// By how much the locations' stated errors widened the band.
    double location_error_m = 0.0;
    /// The stage's blind spot, or less where the locations were better than they might have been.
    /// Nothing for a node that runs another protocol than the stage.
    std::optional<double> caught_ns;

    /// With frames and correlation. Null in an opened run, which reads them when asked.
    std::shared_ptr<const protocol::Decision> whole;
    std::uint64_t file_offset = 0;

    const scenario::Scenario& setting() const { return *stage->setting; }
    const std::string& protocol() const {
        return setting().protocol_of(setting().nodes[pair.verifier]);
    }
    const std::string& verifier() const { return setting().nodes[pair.verifier].name; }
    const std::string& peer() const { return setting().nodes[pair.peer].name; }
    bool is_accept() const { return mark == Mark::accepted || mark == Mark::fooled; }
    bool is_measured() const { return std::isfinite(distance_m); }

    /// The reason in plain words.
    std::string explanation() const;
};

/// The guarantee under which a decision was made, a sentence to a line.
std::string guarantee_text(const Entry& entry);

/// Throws InputError if the decision does not belong to the stage.
Entry entry_of(const protocol::Decision& decision, std::shared_ptr<const Stage> stage);

/// The latest decisions of a run. An entry keeps its id when older ones are dropped.
class History {
public:
    using Id = std::size_t;

    explicit History(std::size_t capacity) : capacity_(capacity) {}

    void add(Entry entry);

    bool empty() const { return entries_.empty(); }
    Id first_id() const { return dropped_; }
    Id end_id() const { return dropped_ + entries_.size(); }
    const Entry& at(Id id) const { return entries_[id - dropped_]; }

    /// The last entry of that round or an earlier one, or else the first. Not for an empty history.
    Id last_of_round(std::uint64_t round) const;

    /// Each pair's latest entry up to `id`, from the last few rounds. `protocol` may be empty.
    std::map<Pair, Id> latest(Id id, const std::string& protocol) const;

    /// Each pair's latest accept whose lifetime had not run out at `id`.
    std::map<Pair, Id> neighbors(Id id) const;

private:
    std::size_t capacity_;
    std::size_t dropped_ = 0;
    std::deque<Entry> entries_;
};

/// The entries of a history that pass a filter, kept up as the history moves on.
class Selection {
public:
    struct Filter {
        std::optional<Mark> mark;
        std::string protocol;
        std::optional<Pair> pair;
        /// Looked for in the names and the reason, in either case.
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
