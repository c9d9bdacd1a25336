// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/radio_watch.h"

namespace securend::controller {
namespace {

namespace reason = protocol::reason;

/// This is longer than a real radio takes to restart its stream after an overflow.
constexpr double kLongestSilence_s = 0.25;
/// A real GPSDO speaks once a second, and in holdover drifts by about 2 ns in that time.
constexpr double kGpsReadInterval_s = 0.25;

}  // namespace

void RadioWatch::watch_radio(double elapsed_s, std::uint64_t samples) {
    watch_stream(elapsed_s, samples);
    watch_lock(elapsed_s);
    watch_synthesisers(elapsed_s);
}

void RadioWatch::clock_was_set(double elapsed_s, std::uint64_t samples) {
    counters_when_set_ = counters_;
    was_set_ = true;
    lock_was_lost_ = false;
    samples_seen_at_s_ = elapsed_s;
    samples_when_set_ = samples;
}

site::NodeState RadioWatch::state(bool node_is_idle) const {
    // A silent radio's time stands still, so its queue would never be seen to empty. A stream that
    // has only paused is waited for, so that the exchange gets the cause.
    return {.idle = silent_ || (node_is_idle && !paused_),
            .healthy = !silent_ && locked_,
            .streaming = samples_seen_ > samples_when_set_,
            .needs_clock_set = needs_clock_set(),
            .tuning = tuned_at_s_ && !tuning_failed_ && !silent_};
}

bool RadioWatch::needs_clock_set() const {
    // After a step back, bursts for the old time block the radio's queue. An overflow cannot be
    // told from a step forward, and beacons depend on the time itself.
    return !was_set_ || counters_.time_jumps > counters_when_set_.time_jumps ||
           (policy_.method() == protocol::Method::one_way &&
            (lock_was_lost_ || counters_.overflows > counters_when_set_.overflows));
}

std::optional<std::string_view> RadioWatch::trouble() const {
    if (silent_) {
        return reason::kRadioSilent;
    }
    if (!locked_ || tuning_failed_) {
        return reason::kReferenceUnlocked;
    }
    return needs_clock_set() ? std::optional(reason::kClocksDisagree) : std::nullopt;
}

void RadioWatch::watch_stream(double elapsed_s, std::uint64_t samples) {
    if (samples != samples_seen_) {
        samples_seen_ = samples;
        samples_seen_at_s_ = elapsed_s;
    }
    paused_ = elapsed_s - samples_seen_at_s_ > policy_.reply_delay_s / 2;
    silent_ = elapsed_s - samples_seen_at_s_ > kLongestSilence_s || usrp_.is_back();
}

void RadioWatch::watch_lock(double elapsed_s) {
    // No decision is made sooner than this after its last frame, so the lock need not be read
    // more often.
    if (elapsed_s - lock_read_at_s_ < policy_.reply_delay_s / 8.0) {
        return;
    }
    lock_read_at_s_ = elapsed_s;
    try {
        locked_ = usrp_.reference_locked() && keeps_gps_time(elapsed_s);
        lock_was_lost_ = lock_was_lost_ || !locked_;
    } catch (const std::exception&) {
        silent_ = true;
    }
}

void RadioWatch::watch_synthesisers(double elapsed_s) {
    // The slowest radios are reported to take 120 ms.
    constexpr double kLongestRetune_s = 1.0;
    try {
        if (tuned_at_s_ && usrp_.is_tuned()) {
            tuned_at_s_.reset();
        }
    } catch (const std::exception&) {
        silent_ = true;
    }
    tuning_failed_ = tuned_at_s_ && elapsed_s - *tuned_at_s_ > kLongestRetune_s;
}

/// A GPSDO that loses GPS goes on reporting `ref_locked`. Its frequency stays good enough for
/// challenge-response, but its time drifts by microseconds, and beacons depend on that.
bool RadioWatch::keeps_gps_time(double elapsed_s) {
    if (policy_.method() != protocol::Method::one_way || !usrp_.is_on_gps()) {
        return true;
    }
    if (!gps_read_at_s_ || elapsed_s - *gps_read_at_s_ >= kGpsReadInterval_s) {
        gps_locked_ = usrp_.gps_locked();
        gps_read_at_s_ = elapsed_s;
    }
    return gps_locked_;
}

}  // namespace securend::controller
