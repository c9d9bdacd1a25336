// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_air.h"
#include "calibration/radio_setting.h"
#include "controller/adversary/attacker.h"
#include "controller/scenario/scenario.h"
#include "core/frame.h"
#include "phy/samples.h"

namespace securend::controller {

/// What one radio puts on the air in one piece.
struct OutgoingBurst {
    std::size_t radio = 0;
    /// The start is on the radio's own clock, and on its grid of ticks.
    Timestamp start;
    phy::Samples samples;
    /// This is set if an honest node made the samples from a frame. It only tells which receivers
    /// need no samples rendered: what a node hears always comes from samples.
    std::optional<Frame> frame;
};

/// A stretch of one radio's samples that holds one or more bursts.
struct Arrival {
    std::size_t radio = 0;
    Timestamp start;
    std::size_t samples = 0;
    /// This is set if the stretch holds only copies of one honest frame.
    std::optional<Frame> frame;
    /// This is true if the stretch holds only what the radio itself sent.
    bool own = false;
    /// These two times are in true seconds since the air began.
    double begin_s = 0.0;
    double end_s = 0.0;
};

/// A scenario's virtual radios, set up as `open_radios` would, and the bursts in flight between
/// them. Radios are numbered as in scenario::devices_of.
class BurstRadios {
public:
    /// Throws InputError for what the scenario asks and a radio cannot do.
    BurstRadios(const scenario::Scenario& scenario, std::uint64_t noise_seed);

    void update(const scenario::Scenario& scenario);

    const calibration::RadioSetting& setting(std::size_t radio) const { return settings_[radio]; }
    double now_s() const { return now_s_; }
    Timestamp clock(std::size_t radio) const;

    /// Returns what Testbed::truth does.
    std::vector<air::RadioTruth> truth() const;

    /// Returns the true time, in seconds since the air began, at which a radio's clock reads
    /// `time`.
    double air_time_s(std::size_t radio, const Timestamp& time) const;

    /// Retunes a radio now, and returns the time at which it has locked.
    double tune(std::size_t radio, double center_freq_hz) {
        return air_.tune(radio, center_freq_hz, now_s_);
    }

    /// Nodes and `sdr` relays put all their bursts on the air through this call.
    void send(const OutgoingBurst& burst);

    /// Returns the time at which the next arrival is complete, if any is on its way.
    std::optional<double> next_arrival_s() const;

    /// Gives the arrivals that are complete by then, in order. They can be rendered until the next
    /// call.
    std::vector<Arrival> advance_to(double time_s);

    phy::Samples render(const Arrival& arrival);

private:
    air::AirSpec air_spec(const scenario::Scenario& scenario) const;
    Timestamp as_set(std::size_t radio, air::DeviceTime time) const;
    air::DeviceTime as_unset(std::size_t radio, const Timestamp& time) const;
    /// Joins the arrival with those that it overlaps.
    void expect(Arrival arrival);

    std::uint64_t noise_seed_;
    adversary::Attacker attacker_;
    bool has_attacks_;
    air::BurstAir air_;
    std::vector<calibration::RadioSetting> settings_;
    std::vector<double> clock_offsets_s_;
    double now_s_ = 0.0;
    /// Arrivals are kept in the order in which they end. No two at one radio overlap.
    std::vector<Arrival> in_flight_;
};

}  // namespace securend::controller
