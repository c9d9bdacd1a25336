// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/clock.h"
#include "air/render.h"

#include <deque>

namespace securend::air {

/// This is a radio's receive state machine. It takes stream commands, and gives runs of samples and
/// errors. It decides which samples exist, and leaves their values to `render`.
class RxControl {
public:
    /// An item is a run of consecutive samples, or one error.
    struct Item {
        Received::Status status = Received::Status::ok;
        RxTuning tuning;
        std::int64_t first_tick = 0;
        std::int64_t offset_ticks = 0;
        std::int64_t samples = 0;
        bool starts_burst = false;
        bool ends_burst = false;

        std::int64_t end_tick() const { return first_tick + samples * tuning.decimation; }
    };

    explicit RxControl(const Clock& clock) : clock_(clock) {}

    void command(const StreamCommand& command);
    /// Takes the samples before `tick`.
    void run_until(std::int64_t tick, const RxTuning& tuning);
    /// Carries on from `tick`, after the master clock has changed.
    void restart_at(std::int64_t tick);
    /// Loses the next `ticks` of a running stream, and a little more if they are whole samples.
    void overflow(std::int64_t ticks);
    /// Loses what the host has not taken.
    void drop_backlog();
    void reset();

    bool is_idle() const { return !run_ && commands_.empty(); }
    /// Tells whether `take` would give that many samples, or all that there will be in one piece.
    bool can_give(std::int64_t samples) const;
    Item take(std::int64_t max_samples);

    /// Gives the tick at which the backlog will span `ticks`, if the stream lasts that long.
    std::optional<std::int64_t> backlog_reaches(std::int64_t ticks) const;
    /// Tells whether any sample that the host has not taken lies in this span of local time.
    bool needs(Seconds begin_s, Seconds end_s) const;

private:
    struct Run {
        std::int64_t next_tick = 0;
        /// The count of samples is unset while the stream is continuous.
        std::optional<std::int64_t> remaining;
        bool expects_more = false;
        bool is_fresh = true;
        bool follows_gap = false;
    };

    bool start_next(std::int64_t tick);
    void load(const StreamCommand& command);
    void produce(std::int64_t tick);
    void finish();
    void push_error(Received::Status status, std::int64_t tick);

    const Clock& clock_;
    RxTuning tuning_;
    /// Everything before this tick is decided.
    std::int64_t tick_ = 0;
    std::deque<StreamCommand> commands_;
    std::optional<Run> run_;
    std::deque<Item> items_;
};

}  // namespace securend::air
