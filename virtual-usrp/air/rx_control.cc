// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/rx_control.h"

#include <algorithm>

namespace securend::air {

using Mode = StreamCommand::Mode;
using Status = Received::Status;

void RxControl::command(const StreamCommand& command) {
    if (command.mode == Mode::stop && !command.time) {
        commands_.clear();
        finish();
    } else {
        commands_.push_back(command);
    }
}

void RxControl::run_until(std::int64_t tick, const RxTuning& tuning) {
    tuning_ = tuning;
    while (run_ || start_next(tick)) {
        if (!run_) {
            continue;
        }
        if (!run_->remaining && !commands_.empty()) {
            // The next command takes over from a continuous stream.
            const StreamCommand next = commands_.front();
            const std::int64_t due = next.time ? clock_.tick_of(*next.time) : tick_;
            if (due <= tick) {
                produce(due);
                commands_.pop_front();
                load(next);
                continue;
            }
        }
        produce(tick);
        if (run_->remaining != 0) {
            break;
        }
        tick_ = std::max(tick_, std::min(tick, run_->next_tick));
        if (!run_->expects_more) {
            finish();
        } else if (commands_.empty()) {
            push_error(Status::broken_chain, run_->next_tick);
            run_.reset();
        } else {
            load(commands_.front());
            commands_.pop_front();
        }
    }
    tick_ = tick;
}

bool RxControl::start_next(std::int64_t tick) {
    if (commands_.empty()) {
        return false;
    }
    const StreamCommand next = commands_.front();
    const std::int64_t start = next.time ? clock_.tick_of(*next.time) : clock_.next_shown(tick_);
    if (start > tick) {
        return false;
    }
    commands_.pop_front();
    if (next.mode == Mode::stop) {
        return true;
    }
    if (start < tick_) {
        push_error(Status::late_command, tick_);
    } else {
        run_ = Run{.next_tick = start};
        load(next);
    }
    return true;
}

void RxControl::load(const StreamCommand& command) {
    run_->expects_more = command.mode == Mode::count_and_more;
    if (command.mode == Mode::start) {
        run_->remaining.reset();
    } else {
        run_->remaining = command.mode == Mode::stop ? 0 : command.samples;
    }
}

void RxControl::produce(std::int64_t tick) {
    std::int64_t count = (tick - run_->next_tick + tuning_.decimation - 1) / tuning_.decimation;
    count = std::min(count, run_->remaining.value_or(count));
    if (count <= 0) {
        return;
    }
    if (run_->follows_gap) {
        push_error(Status::overflow, run_->next_tick);
    }
    Item* last = items_.empty() ? nullptr : &items_.back();
    if (last == nullptr || run_->is_fresh || last->status != Status::ok ||
        last->tuning != tuning_ || last->offset_ticks != clock_.offset_ticks() ||
        last->end_tick() != run_->next_tick) {
        last = &items_.emplace_back(Item{.tuning = tuning_,
                                         .first_tick = run_->next_tick,
                                         .offset_ticks = clock_.offset_ticks(),
                                         .starts_burst = run_->is_fresh});
    }
    last->samples += count;
    run_->next_tick = last->end_tick();
    run_->is_fresh = run_->follows_gap = false;
    if (run_->remaining) {
        *run_->remaining -= count;
    }
}

void RxControl::finish() {
    if (run_ && !items_.empty()) {
        items_.back().ends_burst = true;
    }
    run_.reset();
}

void RxControl::push_error(Status status, std::int64_t tick) {
    items_.push_back({status, tuning_, tick, clock_.offset_ticks()});
}

void RxControl::restart_at(std::int64_t tick) {
    tick_ = tick;
    if (run_) {
        run_->next_tick = tick;
    }
}

void RxControl::overflow(std::int64_t ticks) {
    if (!run_) {
        return;
    }
    // The decimator restarts, so the samples after the gap are off the old grid.
    const std::int64_t resumes = std::max(tick_ + ticks, run_->next_tick + 1);
    const bool on_grid = (resumes - run_->next_tick) % tuning_.decimation == 0;
    run_->next_tick = resumes + (on_grid ? (tuning_.decimation + 1) / 2 : 0);
    run_->follows_gap = true;
}

void RxControl::drop_backlog() {
    if (!items_.empty()) {
        items_.clear();
        push_error(Status::overflow, tick_);
    }
}

void RxControl::reset() {
    commands_.clear();
    items_.clear();
    run_.reset();
}

bool RxControl::can_give(std::int64_t samples) const {
    return !items_.empty() && (items_.size() > 1 || !run_ || items_.front().status != Status::ok ||
                               items_.front().samples >= samples);
}

RxControl::Item RxControl::take(std::int64_t max_samples) {
    Item& front = items_.front();
    Item taken = front;
    if (front.samples <= max_samples) {
        items_.pop_front();
        return taken;
    }
    taken.samples = max_samples;
    taken.ends_burst = false;
    front.first_tick = taken.end_tick();
    front.samples -= max_samples;
    front.starts_burst = false;
    return taken;
}

std::optional<std::int64_t> RxControl::backlog_reaches(std::int64_t ticks) const {
    if (!run_) {
        return std::nullopt;
    }
    const std::int64_t full =
        (items_.empty() ? run_->next_tick : items_.front().first_tick) + ticks;
    if (run_->remaining && (full - run_->next_tick) / tuning_.decimation >= *run_->remaining) {
        return std::nullopt;
    }
    return full;
}

bool RxControl::needs(Seconds begin_s, Seconds end_s) const {
    return end_s >= clock_.local_of(tick_ - 1) ||
           std::ranges::any_of(items_, [&](const Item& item) {
               const auto rate_hz = static_cast<Seconds>(item.tuning.tick_rate_hz);
               return end_s >= item.first_tick / rate_hz && begin_s <= item.end_tick() / rate_hz;
           });
}

}  // namespace securend::air
