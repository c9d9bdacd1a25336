// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/models.h"
#include "air/radio_port.h"
#include "air/random_key.h"
#include "air/spec.h"
#include "air/units.h"

namespace securend::air {

/// GPS time is this far into a second when the air begins, so that no round step of air time
/// ends between two radios' views of one PPS edge.
inline constexpr Seconds kGpsLead_s = 0.000'314'159'265L;

/// Models a radio's oscillator and time counter.
///
/// Local time is the oscillator's own count of seconds: it runs at the oscillator's speed, and is
/// never set. Ticks lie at whole multiples of the master clock's period in local time. Device time
/// is the tick count plus an offset, which is all that setting the time changes.
class Clock {
public:
    Clock(const Model& model, const RadioSpec& spec, std::int64_t start_time_s, RandomKey hardware,
          RandomKey run);

    Seconds local_at(Seconds air_s) const {
        return anchor_local_s_ + (air_s - anchor_air_s_) * speed_;
    }
    Seconds air_at(Seconds local_s) const {
        return anchor_air_s_ + (local_s - anchor_local_s_) / speed_;
    }
    long double speed() const { return speed_; }

    std::int64_t tick_rate_hz() const { return tick_rate_hz_; }
    std::int64_t tick_at(Seconds air_s) const;
    Seconds local_of(std::int64_t tick) const { return static_cast<Seconds>(tick) / tick_rate_hz_; }
    std::int64_t ticks_in(double duration_s) const;
    std::int64_t tick_of(DeviceTime time) const { return to_ticks(time, tick_rate_hz_) - offset_; }
    DeviceTime time_of(std::int64_t tick) const {
        return from_ticks(tick + offset_, tick_rate_hz_);
    }
    std::int64_t offset_ticks() const { return offset_; }
    /// Gives the first tick from `tick` on that the counter shows. An X410's counter skips some.
    std::int64_t next_shown(std::int64_t tick) const;

    /// Gives the air time at which the speed or the offset next changes by itself.
    Seconds next_change_s() const;
    /// Advances the clock. `air_s` must not lie beyond `next_change_s`.
    void run_until(Seconds air_s);

    ClockStatus status() const;
    bool has_lost_lock() const { return lock_returns_s_.has_value(); }
    std::vector<std::string> options(Source source) const;
    const std::string& selected(Source source) const;
    void select(Source source, const std::string& name);
    void set_tick_rate(std::int64_t rate_hz);
    void set_time(DeviceTime time, bool at_next_pps);

    void jump(double amount_s) { offset_ += ticks_in(amount_s); }
    void lose_lock(double duration_s);
    void offset_pps(double amount_s) { pps_offset_s_ = amount_s; }

private:
    bool is_wired(const std::string& source) const;
    bool is_locked() const;
    Seconds reference_at(Seconds air_s) const;
    /// Gives the air time at which PPS edge number `edge` is latched.
    Seconds edge_s(std::int64_t edge) const;
    void follow_reference();
    void find_next_edge();

    const Model& model_;
    bool has_cables_;
    bool has_gpsdo_;
    long double free_speed_;
    long double reference_speed_ = 1;
    Seconds reference_skew_s_ = 0;
    RandomKey slip_key_;
    std::string clock_source_;
    std::string time_source_;

    Seconds now_s_ = 0;
    Seconds anchor_air_s_ = 0;
    Seconds anchor_local_s_;
    long double speed_;
    std::int64_t tick_rate_hz_;
    std::int64_t offset_ = 0;

    std::int64_t next_edge_ = 0;
    DeviceTime last_pps_;
    std::optional<DeviceTime> time_at_next_pps_;
    Seconds pps_offset_s_ = 0;
    std::optional<Seconds> lock_returns_s_;
};

}  // namespace securend::air
