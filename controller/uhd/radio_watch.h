// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/uhd/usrp.h"

namespace securend::controller {

/// Watches a node's radio for the faults that last: a stream that has stopped, a reference that is
/// not locked, and a clock that must be set again.
class RadioWatch {
public:
    /// `usrp` must outlive the watch.
    explicit RadioWatch(const Usrp& usrp) : usrp_(usrp) {}

    void configure(const protocol::Policy& policy) { policy_ = policy; }

    /// `samples` is how many the node has taken in so far.
    void watch_radio(double elapsed_s, std::uint64_t samples);
    void note(const protocol::NodeCounters& counters) { counters_ = counters; }
    void clock_was_set(double elapsed_s, std::uint64_t samples);
    void radio_was_tuned(double elapsed_s) { tuned_at_s_ = elapsed_s; }

    /// Returns the reason of a fault that is going on, if there is one.
    std::optional<std::string_view> trouble() const;
    site::NodeState state(bool node_is_idle) const;

private:
    bool needs_clock_set() const;
    void watch_stream(double elapsed_s, std::uint64_t samples);
    void watch_lock(double elapsed_s);
    void watch_synthesisers(double elapsed_s);
    bool keeps_gps_time(double elapsed_s);

    const Usrp& usrp_;
    protocol::Policy policy_;

    std::uint64_t samples_seen_ = 0;
    std::uint64_t samples_when_set_ = 0;
    double samples_seen_at_s_ = 0.0;
    double lock_read_at_s_ = 0.0;
    std::optional<double> gps_read_at_s_;
    bool gps_locked_ = true;
    /// This is the time of the last retune, until the synthesisers have locked.
    std::optional<double> tuned_at_s_;
    bool tuning_failed_ = false;
    bool was_set_ = false;
    bool paused_ = false;
    bool silent_ = false;
    bool locked_ = true;
    bool lock_was_lost_ = false;
    protocol::NodeCounters counters_;
    protocol::NodeCounters counters_when_set_;
};

}  // namespace securend::controller
