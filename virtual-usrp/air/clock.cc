// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/clock.h"

#include <algorithm>

namespace securend::air {
namespace {

constexpr double kCableSkew_s = 1e-9;
constexpr double kGpsSkew_s = 30e-9;
constexpr double kGpsFrequencyError = 1e-11;

bool go_together(const std::string& clock_source, const std::string& time_source) {
    if (clock_source == "gpsdo" || time_source == "gpsdo") {
        return clock_source == time_source;
    }
    return time_source != "external" || clock_source == "external";
}

}  // namespace

Clock::Clock(const Model& model, const RadioSpec& spec, std::int64_t start_time_s,
             RandomKey hardware, RandomKey run)
    : model_(model),
      has_cables_(spec.clock == ClockKind::shared || spec.also_cabled),
      has_gpsdo_(spec.clock == ClockKind::gpsdo),
      free_speed_(1 + spec.clock_ppm * 1e-6L),
      slip_key_(run.with("slip")),
      clock_source_(model.clock_sources.front()),
      time_source_(model.time_sources.front()),
      anchor_local_s_(run.with("power-on").uniform(1.0, 2.0)),
      speed_(free_speed_),
      tick_rate_hz_(model.master_clocks_hz.front()) {
    if (has_gpsdo_) {
        reference_skew_s_ = run.with("gps skew").uniform(-kGpsSkew_s, kGpsSkew_s);
        // Steering pulls towards GPS time.
        reference_speed_ += std::copysign(run.with("gps rate").uniform(0, kGpsFrequencyError),
                                          static_cast<double>(reference_skew_s_));
        if (model.family == Family::n2xx) {
            clock_source_ = time_source_ = "gpsdo";
        }
    } else {
        reference_skew_s_ = hardware.with("cable").uniform(-kCableSkew_s, kCableSkew_s);
    }
    follow_reference();
    find_next_edge();
    set_time({start_time_s, run.with("unset time").uniform(1e-3, 50e-3)}, false);
}

std::int64_t Clock::tick_at(Seconds air_s) const {
    return static_cast<std::int64_t>(local_at(air_s) * tick_rate_hz_);
}

std::int64_t Clock::ticks_in(double duration_s) const {
    return std::llround(duration_s * static_cast<double>(tick_rate_hz_));
}

std::int64_t Clock::next_shown(std::int64_t tick) const {
    const std::int64_t step = tick_step(model_, tick_rate_hz_);
    return tick + (step - (tick + offset_) % step) % step;
}

Seconds Clock::next_change_s() const {
    return std::min(lock_returns_s_.value_or(kNever),
                    time_at_next_pps_ ? edge_s(next_edge_) : kNever);
}

void Clock::run_until(Seconds air_s) {
    now_s_ = air_s;
    for (; edge_s(next_edge_) <= now_s_; ++next_edge_) {
        const std::int64_t tick = std::llround(local_at(edge_s(next_edge_)) * tick_rate_hz_);
        if (time_at_next_pps_) {
            offset_ = to_ticks(*time_at_next_pps_, tick_rate_hz_) - tick;
            time_at_next_pps_.reset();
        }
        last_pps_ = time_of(tick);
    }
    if (lock_returns_s_ && *lock_returns_s_ <= now_s_) {
        lock_returns_s_.reset();
        follow_reference();
    }
}

ClockStatus Clock::status() const {
    const bool internal = clock_source_ == "internal" || clock_source_ == "mboard";
    return {time_of(next_shown(tick_at(now_s_))), last_pps_,
            is_locked() || (internal && !lock_returns_s_)};
}

std::vector<std::string> Clock::options(Source source) const {
    auto names = source == Source::clock ? model_.clock_sources : model_.time_sources;
    if (has_gpsdo_) {
        names.emplace_back("gpsdo");
    }
    return names;
}

const std::string& Clock::selected(Source source) const {
    return source == Source::clock ? clock_source_ : time_source_;
}

void Clock::select(Source source, const std::string& name) {
    const bool is_clock = source == Source::clock;
    const auto names = options(source);
    if (std::ranges::find(names, name) == names.end()) {
        throw std::invalid_argument(std::string("this ") + model_.name + " has no " +
                                    (is_clock ? "clock" : "time") + " source \"" + name +
                                    "\"; it has " + listed(names));
    }
    std::string& other = is_clock ? time_source_ : clock_source_;
    if (model_.single_reference_input && name == "external" && other == "external") {
        throw std::invalid_argument("a " + model_.name +
                                    " cannot take both clock and time from its one external input");
    }
    (is_clock ? clock_source_ : time_source_) = name;
    if (model_.paired_sources && !go_together(clock_source_, time_source_)) {
        other = name == "gpsdo" || name == "external" ? name : "internal";
    }
    follow_reference();
    find_next_edge();
}

void Clock::set_tick_rate(std::int64_t rate_hz) {
    if (rate_hz == tick_rate_hz_) {
        return;
    }
    // UHD reads the time and writes it back, which loses the round trip in between.
    DeviceTime time = status().now;
    slip_key_ = slip_key_.with("next");
    time.fraction_s -= slip_key_.uniform(100e-6, 200e-6);
    tick_rate_hz_ = rate_hz;
    follow_reference();
    set_time(time, false);
}

void Clock::set_time(DeviceTime time, bool at_next_pps) {
    if (at_next_pps) {
        time_at_next_pps_ = time;
    } else {
        offset_ = to_ticks(time, tick_rate_hz_) - tick_at(now_s_);
    }
}

void Clock::lose_lock(double duration_s) {
    lock_returns_s_ = std::max(lock_returns_s_.value_or(0), now_s_ + duration_s);
    follow_reference();
}

bool Clock::is_wired(const std::string& source) const {
    return (source == "external" && has_cables_) || (source == "gpsdo" && has_gpsdo_);
}

bool Clock::is_locked() const {
    return !lock_returns_s_ &&
           (is_wired(clock_source_) || (model_.single_reference_input && is_wired(time_source_)));
}

Seconds Clock::reference_at(Seconds air_s) const {
    return air_s * reference_speed_ + kGpsLead_s - reference_skew_s_;
}

Seconds Clock::edge_s(std::int64_t edge) const {
    if (is_wired(time_source_)) {
        return (edge - reference_at(0)) / reference_speed_ + pps_offset_s_;
    }
    return time_source_ == "internal" ? air_at(edge) + pps_offset_s_ : kNever;
}

void Clock::follow_reference() {
    anchor_local_s_ = local_at(now_s_);
    anchor_air_s_ = now_s_;
    speed_ = is_locked() ? reference_speed_ : free_speed_;
    if (is_locked()) {
        // The loop pulls the ticks into step with the reference, by the shorter way.
        const long double lead = (anchor_local_s_ - reference_at(now_s_)) * tick_rate_hz_;
        anchor_local_s_ -= (lead - std::round(lead)) / tick_rate_hz_;
    }
}

void Clock::find_next_edge() {
    next_edge_ = static_cast<std::int64_t>(is_wired(time_source_) ? reference_at(now_s_)
                                                                  : local_at(now_s_)) +
                 1;
}

}  // namespace securend::air
