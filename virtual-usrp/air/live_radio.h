// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/medium.h"
#include "air/paced_air.h"
#include "air/rx_control.h"
#include "air/tx_control.h"

namespace securend::air {

/// This is a radio on a running air, with its state machines, timed commands, faults and connection
/// to the host.
class LiveRadio {
public:
    LiveRadio(Medium& medium, std::size_t index);

    Radio& radio() { return radio_; }
    RxControl& rx() { return rx_; }
    TxControl& tx() { return tx_; }
    const Traffic& traffic() const { return traffic_; }

    /// Gives the air time at which this radio's clock or settings next change by themselves.
    Seconds next_change_s() const;
    /// Every radio must transmit up to a time before any radio settles at that time.
    void transmit_until(Seconds air_s);
    void settle(Seconds air_s);

    void set(Setting setting, double value, std::optional<DeviceTime> time);
    /// Gives the value that the host last set, even if its time has not yet come.
    double get(Setting setting) const;
    ClockStatus status() const;
    void inject(const Fault& fault);
    /// Throws RadioGone while the radio has vanished.
    void require_present() const;
    /// Gives the whole seconds of GPS time since the air began.
    std::int64_t gps_second() const;
    /// Gives the GPS receiver's report for `gps_second`.
    GpsReading gps() const;

    bool has_samples(std::int64_t wanted) const { return is_connected() && rx_.can_give(wanted); }
    RxControl::Item take_samples(std::int64_t max_samples);
    bool has_report() const;
    bool expects_report() const { return !reports_.empty() || !tx_.is_idle(); }
    Report take_report();
    void drop_reports() { reports_.clear(); }
    /// Forgets its streams, its commands and its time, as a radio that USB powers does when
    /// unplugged.
    void lose_power();
    /// Forgets all that the last host left waiting, and its traffic.
    void forget_host();

private:
    struct TimedSetting {
        Setting setting;
        double value;
        DeviceTime time;
    };

    struct QueuedReport {
        Report report;
        Seconds due_s;
    };

    void drop_work();
    bool is_gone() const { return now_s_ < returns_s_; }
    bool is_connected() const { return !is_gone() && now_s_ >= resumes_s_; }
    Seconds due_s(const TimedSetting& timed) const;

    Medium& medium_;
    std::size_t index_;
    Radio& radio_;
    RxControl rx_;
    TxControl tx_;
    Seconds now_s_ = 0;
    std::deque<TimedSetting> timed_settings_;
    std::deque<QueuedReport> reports_;
    Traffic traffic_;
    /// A host has taken samples since the radio was last opened or powered on.
    bool has_streamed_ = false;
    /// A stalled host carries on at `resumes_s_`, and a vanished radio is back at `returns_s_`.
    Seconds resumes_s_ = 0;
    Seconds returns_s_ = 0;
};

}  // namespace securend::air
