// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/live_radio.h"

#include "air/gps.h"

#include <algorithm>

namespace securend::air {
namespace {

/// As in UHD, the oldest reports give way when nobody reads them.
constexpr std::size_t kMaxReports = 1000;

bool can_be_timed(const Model& model, Setting setting) {
    return model.family != Family::b2xx && setting != Setting::master_clock &&
           setting != Setting::rx_rate && setting != Setting::tx_rate;
}

}  // namespace

LiveRadio::LiveRadio(Medium& medium, std::size_t index)
    : medium_(medium),
      index_(index),
      radio_(medium.radio(index)),
      rx_(radio_.clock()),
      tx_(radio_) {}

Seconds LiveRadio::due_s(const TimedSetting& timed) const {
    const Clock& clock = radio_.clock();
    return clock.air_at(clock.local_of(clock.tick_of(timed.time)) + clock.local_of(1) / 2);
}

Seconds LiveRadio::next_change_s() const {
    return std::min({radio_.clock().next_change_s(), is_gone() ? returns_s_ : kNever,
                     timed_settings_.empty() ? kNever : due_s(timed_settings_.front())});
}

void LiveRadio::transmit_until(Seconds air_s) {
    TxControl::Output output = tx_.run_until(radio_.clock().tick_at(air_s));
    if (is_gone()) {
        return;
    }
    for (BurstPiece& piece : output.pieces) {
        medium_.radiate(index_, std::move(piece));
    }
    const double delay_s = medium_.spec().radios[index_].report_delay_s;
    for (const TxControl::Event& event : output.events) {
        reports_.push_back({event.report, radio_.clock().air_at(event.local_s) + delay_s});
        if (reports_.size() > kMaxReports) {
            reports_.pop_front();
        }
    }
}

void LiveRadio::settle(Seconds air_s) {
    now_s_ = air_s;
    rx_.run_until(radio_.clock().tick_at(air_s), radio_.rx_tuning(medium_.spec().snr_db));
    radio_.clock().run_until(air_s);
    while (!timed_settings_.empty() && due_s(timed_settings_.front()) <= air_s) {
        radio_.set_at(due_s(timed_settings_.front()), timed_settings_.front().setting,
                      timed_settings_.front().value);
        timed_settings_.pop_front();
    }
    std::erase_if(medium_.arrivals(index_), [&](const auto& arrival) {
        return !rx_.needs(arrival->begin_s, arrival->end_s);
    });
}

void LiveRadio::set(Setting setting, double value, std::optional<DeviceTime> time) {
    if (time && can_be_timed(radio_.model(), setting)) {
        timed_settings_.push_back({setting, radio_.coerced(setting, value), *time});
        return;
    }
    const Clock& clock = radio_.clock();
    const std::int64_t old_rate_hz = clock.tick_rate_hz();
    // A host that only sets its radio up would wait for the lock, and the air would wait for the
    // host.
    if (has_streamed_) {
        radio_.set_at(now_s_, setting, value);
    } else {
        radio_.set(setting, value);
    }
    if (clock.tick_rate_hz() != old_rate_hz) {
        rx_.restart_at(clock.tick_at(now_s_));
        tx_.restart_at(clock.tick_at(now_s_));
    }
}

double LiveRadio::get(Setting setting) const {
    const auto timed = std::find_if(timed_settings_.rbegin(), timed_settings_.rend(),
                                    [&](const TimedSetting& t) { return t.setting == setting; });
    return timed == timed_settings_.rend() ? radio_.get(setting) : timed->value;
}

ClockStatus LiveRadio::status() const {
    ClockStatus status = radio_.clock().status();
    status.rx_lo_locked = radio_.is_locked(Direction::rx, now_s_);
    status.tx_lo_locked = radio_.is_locked(Direction::tx, now_s_);
    return status;
}

void LiveRadio::inject(const Fault& fault) {
    if (!within(fault.duration_s, 0, 1e9) || !within(fault.amount_s, -1e9, 1e9)) {
        throw std::invalid_argument(
            "a fault's duration_s must be 0 to 1e9, and its amount_s within 1e9");
    }
    Clock& clock = radio_.clock();
    switch (fault.kind) {
        case FaultKind::overflow:
            rx_.overflow(clock.ticks_in(fault.duration_s));
            break;
        case FaultKind::late_burst:
        case FaultKind::headless_burst:
        case FaultKind::underflow:
            tx_.arm(fault);
            break;
        case FaultKind::stalled_host:
            resumes_s_ = std::max(resumes_s_, now_s_ + fault.duration_s);
            break;
        case FaultKind::lost_lock:
            clock.lose_lock(fault.duration_s);
            break;
        case FaultKind::pps_offset:
            clock.offset_pps(fault.amount_s);
            break;
        case FaultKind::time_jump:
            clock.jump(fault.amount_s);
            break;
        case FaultKind::hardware_delay:
            radio_.change_rx_delay(fault.amount_s);
            break;
        case FaultKind::vanish:
            returns_s_ = std::max(returns_s_, now_s_ + fault.duration_s);
            rx_.overflow(clock.ticks_in(fault.duration_s));
            reports_.clear();
            break;
    }
}

void LiveRadio::require_present() const {
    if (is_gone()) {
        throw RadioGone("radio \"" + medium_.spec().radios[index_].name + "\" does not answer");
    }
}

std::int64_t LiveRadio::gps_second() const {
    // A sentence follows its PPS edge.
    return static_cast<std::int64_t>(now_s_ + kGpsLead_s - 1e-6);
}

GpsReading LiveRadio::gps() const {
    const RadioSpec& spec = medium_.spec().radios[index_];
    GpsReading reading;
    if (spec.gps_has_fix && !radio_.clock().has_lost_lock()) {
        reading = gps_fix(medium_.spec(), spec, gps_second());
    }
    reading.time_s = gps_second();
    return reading;
}

void LiveRadio::drop_work() {
    rx_.reset();
    tx_.drop_bursts();
    timed_settings_.clear();
    reports_.clear();
    has_streamed_ = false;
}

void LiveRadio::lose_power() {
    drop_work();
    radio_.clock().set_time({}, false);
}

void LiveRadio::forget_host() {
    drop_work();
    traffic_ = {};
}

RxControl::Item LiveRadio::take_samples(std::int64_t max_samples) {
    const RxControl::Item item = rx_.take(max_samples);
    traffic_.samples_delivered += static_cast<std::uint64_t>(item.samples);
    has_streamed_ = has_streamed_ || item.samples > 0;
    return item;
}

bool LiveRadio::has_report() const {
    return is_connected() && !reports_.empty() && reports_.front().due_s <= now_s_;
}

Report LiveRadio::take_report() {
    const Report report = reports_.front().report;
    reports_.pop_front();
    ++traffic_.reports_delivered;
    return report;
}

}  // namespace securend::air
