// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/tx_control.h"

#include <algorithm>

namespace securend::air {
namespace {

constexpr std::size_t kMinSlipSamples = 10;

void drop_front(std::vector<Sample>& samples, std::size_t count) {
    samples.erase(samples.begin(), samples.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace

void TxControl::append(std::span<const Sample> samples, std::optional<DeviceTime> time,
                       bool ends_burst) {
    if (!is_mid_burst()) {
        bursts_.emplace_back();
    }
    Burst& burst = bursts_.back();
    const bool is_running = is_running_ && bursts_.size() == 1;
    if (!burst.samples.empty() || is_running) {
        burst.is_timed_throughout = burst.is_timed_throughout && time;
    } else if (time) {
        burst.time = time;
    }
    const auto old_size = std::ssize(burst.samples);
    burst.samples.insert(burst.samples.end(), samples.begin(), samples.end());
    quantise({burst.samples.begin() + old_size, burst.samples.end()});
    if (ends_burst && samples.empty()) {
        // A packet cannot be empty, so UHD sends one zero.
        burst.samples.emplace_back();
    }
    burst.is_complete = ends_burst;
}

TxControl::Output TxControl::run_until(std::int64_t tick) {
    Output output;
    while (!bursts_.empty() && cursor_ <= tick &&
           (is_running_ ? try_to_continue(tick, output) : try_to_start(tick, output))) {
    }
    if (!is_running_) {
        cursor_ = std::max(cursor_, tick);
    }
    return output;
}

bool TxControl::try_to_start(std::int64_t tick, Output& output) {
    const Clock& clock = radio_.clock();
    Burst& burst = bursts_.front();
    const std::int64_t start = burst.time ? clock.tick_of(*burst.time) : cursor_;
    if (burst.samples.empty() || start > tick) {
        return false;
    }
    if (start < cursor_) {
        drop_late_packets(output);
    } else if (burst.time && clock.next_shown(start) != start) {
        // The counter steps over this time, and never equals it.
        cursor_ = start + 1;
    } else if (!burst.has_begun && !faults_.empty()) {
        apply(faults_.front(), start, output);
        faults_.pop_front();
    } else {
        cursor_ = start;
        emit(burst.samples.size(), output);
    }
    return true;
}

bool TxControl::try_to_continue(std::int64_t tick, Output& output) {
    if (!bursts_.front().samples.empty()) {
        emit(bursts_.front().samples.size(), output);
        return true;
    }
    if (cursor_ < tick) {
        report(Report::Kind::underflow, output);
        is_running_ = false;
    }
    return false;
}

void TxControl::apply(const Fault& fault, std::int64_t start, Output& output) {
    Burst& burst = bursts_.front();
    const std::int64_t slip =
        std::max(radio_.clock().ticks_in(fault.duration_s), ticks_of(kMinSlipSamples));
    burst.has_begun = true;
    if (fault.kind == FaultKind::underflow) {
        cursor_ = start;
        emit(burst.samples.size() / 2, output);
        report(Report::Kind::underflow, output);
        is_running_ = false;
        cursor_ += slip;
        return;
    }
    // The burst reaches the radio late, and the usual rules do the rest.
    burst.time = radio_.clock().time_of(start);
    burst.is_timed_throughout = fault.kind == FaultKind::late_burst;
    cursor_ = start + (burst.is_timed_throughout ? ticks_of(burst.samples.size())
                                                 : ticks_of(kPacketSamples) + slip);
}

void TxControl::drop_late_packets(Output& output) {
    Burst& burst = bursts_.front();
    const std::int64_t start = radio_.clock().tick_of(*burst.time);
    std::size_t dropped = 0;
    do {
        report(Report::Kind::time_error, output);
        dropped = std::min(dropped + kPacketSamples, burst.samples.size());
    } while (burst.is_timed_throughout && dropped < burst.samples.size() &&
             start + ticks_of(dropped) < cursor_);
    drop_front(burst.samples, dropped);
    burst.has_begun = true;
    burst.time.reset();
    if (burst.samples.empty() && burst.is_complete) {
        bursts_.pop_front();
    } else if (!burst.samples.empty() && burst.is_timed_throughout) {
        burst.time = radio_.clock().time_of(start + ticks_of(dropped));
    }
}

void TxControl::emit(std::size_t count, Output& output) {
    Burst& burst = bursts_.front();
    if (burst.power == 0.0) {
        burst.power = burst_power(burst.samples);
    }
    const bool is_tail = burst.is_complete && count == burst.samples.size();
    if (count > 0) {
        output.pieces.push_back({.samples = {burst.samples.data(), burst.samples.data() + count},
                                 .first_tick = cursor_,
                                 .is_head = !is_running_,
                                 .is_tail = is_tail,
                                 .burst_power = burst.power});
    }
    drop_front(burst.samples, count);
    burst.has_begun = true;
    burst.time.reset();
    cursor_ += ticks_of(count);
    is_running_ = !is_tail;
    if (is_tail) {
        report(Report::Kind::burst_ack, output);
        bursts_.pop_front();
    }
}

void TxControl::report(Report::Kind kind, Output& output) const {
    const Clock& clock = radio_.clock();
    output.events.push_back({{kind, clock.time_of(cursor_)}, clock.local_of(cursor_)});
}

void TxControl::restart_at(std::int64_t tick) {
    cursor_ = tick;
    is_running_ = false;
}

void TxControl::end_burst() {
    if (is_mid_burst()) {
        append({}, std::nullopt, true);
    }
}

void TxControl::drop_bursts() {
    bursts_.clear();
    is_running_ = false;
}

std::int64_t TxControl::ticks_of(std::size_t samples) const {
    return static_cast<std::int64_t>(samples) * radio_.chain(Direction::tx).divisor;
}

std::size_t TxControl::queued_samples() const {
    std::size_t count = 0;
    for (const Burst& burst : bursts_) {
        count += burst.samples.size();
    }
    return count;
}

std::optional<std::int64_t> TxControl::runs_dry_at() const {
    if (!is_mid_burst() || (!is_running_ && bursts_.back().samples.empty())) {
        return std::nullopt;
    }
    std::int64_t tick = cursor_;
    for (const Burst& burst : bursts_) {
        tick = std::max(tick, burst.time ? radio_.clock().tick_of(*burst.time) : tick) +
               ticks_of(burst.samples.size());
    }
    return tick;
}

}  // namespace securend::air
