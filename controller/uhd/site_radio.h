// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/site.h"

namespace securend::controller {

class SiteHandle;

/// One radio of a site, as the controller knows it from the site's replies.
///
/// While its host is lost, a node is idle and reports that fault, and the calls about clocks throw
/// RadioError, as they do for a radio that has gone.
class SiteRadio final : public Station {
public:
    SiteRadio(SiteHandle& site, std::size_t index, site::RadioRequest order)
        : site_(site), index_(index), order_(std::move(order)) {}

    SiteHandle& site() const { return site_; }
    std::size_t index() const { return index_; }
    const std::string& name() const { return order_.name; }
    air::ClockKind reference() const { return order_.reference; }
    bool is_node() const { return !order_.is_relay_end; }
    bool is_lost() const;
    const site::RadioState& state() const { return state_; }

    protocol::PublicKey public_key() const override { return opened_.public_key; }
    const calibration::RadioSetting& radio() const override { return opened_.setting; }
    void configure(const protocol::NodeSettings& settings) override;
    /// A beacon waits for `release_beacon`, so that every listener has been told before it leaves.
    void assign(const protocol::Task& task) override;
    void commit(const protocol::Decision& decision) override;
    bool idle() override { return !held_beacon_ && state_.node.idle; }
    protocol::NodeOutput take_output() override;
    StationStatus status() override;
    std::optional<Fix> fix() override;

    void release_beacon();
    bool is_sending_beacon() const { return is_sending_beacon_; }
    site::RelayActivity take_relay_activity();

    bool reference_locked() { return flag_of(Action::reference_locked); }
    bool gps_locked() { return flag_of(Action::gps_locked); }
    std::int64_t gps_time_s() { return time_of(Action::gps_time).seconds(); }
    Timestamp time_last_pps() { return time_of(Action::time_last_pps); }
    void set_time_next_pps(const Timestamp& time) { control(Action::set_time_next_pps, time); }
    void set_time_now(const Timestamp& time) { control(Action::set_time_now, time); }
    void clock_was_set() { control(Action::clock_was_set); }
    void start_stream() { control(Action::start_stream); }
    void stop_stream() { control(Action::stop_stream); }

    /// This receives the summaries of a radio on another host. Set it before the site starts.
    std::shared_ptr<StreamSummariser> summariser;

private:
    friend class SiteHandle;
    using Action = site::Control::Action;

    site::Reply control(Action action, const Timestamp& time = {});
    bool flag_of(Action action) { return control(action).flag.value_or(false); }
    Timestamp time_of(Action action) { return control(action).time.value_or(Timestamp()); }

    /// Takes in a reply's news. It returns false if they hold a decision that nobody asked for.
    bool absorb(site::RadioState state);
    void forget_host();

    SiteHandle& site_;
    std::size_t index_;
    site::RadioRequest order_;
    site::OpenedRadio opened_;
    std::optional<protocol::NodeSettings> settings_;

    site::RadioState state_;
    protocol::NodeOutput output_;
    site::RelayActivity relay_activity_;
    /// The node owes a decision of this round about each of these peers, and may give no other.
    std::uint64_t undecided_round_ = 0;
    std::vector<std::string> undecided_peers_;
    std::optional<protocol::Task> held_beacon_;
    bool is_sending_beacon_ = false;

    StationStatus last_status_;
    /// These are the counts from before the radio's host was lost.
    StationStatus carried_over_;
};

}  // namespace securend::controller
