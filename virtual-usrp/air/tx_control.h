// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio.h"

#include <deque>

namespace securend::air {

/// This is a radio's transmit state machine. It takes the host's samples, and gives pieces of
/// bursts to the air and reports to the host.
class TxControl {
public:
    struct Event {
        Report report;
        Seconds local_s = 0;
    };

    struct Output {
        std::vector<BurstPiece> pieces;
        std::vector<Event> events;
    };

    explicit TxControl(const Radio& radio) : radio_(radio) {}

    void append(std::span<const Sample> samples, std::optional<DeviceTime> time, bool ends_burst);
    /// Gives out every piece that begins by `tick`, and the reports on it, which may lie ahead.
    Output run_until(std::int64_t tick);
    /// Carries on from `tick`, after the master clock has changed.
    void restart_at(std::int64_t tick);
    /// Ends an unfinished burst with what it has.
    void end_burst();
    /// Forgets what has not left.
    void drop_bursts();
    /// Applies a late_burst, headless_burst or underflow to the next burst that has none.
    void arm(const Fault& fault) { faults_.push_back(fault); }

    bool is_idle() const { return bursts_.empty(); }
    bool is_mid_burst() const { return !bursts_.empty() && !bursts_.back().is_complete; }
    std::size_t queued_samples() const;
    /// Gives the tick at which an unfinished burst will have used up its samples.
    std::optional<std::int64_t> runs_dry_at() const;

private:
    struct Burst {
        /// These samples have not left yet.
        std::vector<Sample> samples;
        /// The samples are due at this time, unless the burst is running.
        std::optional<DeviceTime> time;
        /// If this is set, each packet has its own time. Otherwise those after a late one leave at
        /// once.
        bool is_timed_throughout = true;
        bool is_complete = false;
        bool has_begun = false;
        double power = 0.0;
    };

    /// These two return whether anything happened.
    bool try_to_start(std::int64_t tick, Output& output);
    bool try_to_continue(std::int64_t tick, Output& output);
    void apply(const Fault& fault, std::int64_t start, Output& output);
    void drop_late_packets(Output& output);
    void emit(std::size_t count, Output& output);
    void report(Report::Kind kind, Output& output) const;
    std::int64_t ticks_of(std::size_t samples) const;

    const Radio& radio_;
    std::deque<Burst> bursts_;
    std::deque<Fault> faults_;
    bool is_running_ = false;
    /// This is the first tick at which another sample can leave.
    std::int64_t cursor_ = 0;
};

}  // namespace securend::air
