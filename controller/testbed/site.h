// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/paced_air.h"
#include "common/network_address.h"
#include "controller/testbed/host_key.h"
#include "controller/testbed/stream_summary.h"
#include "controller/testbed/testbed.h"

#include <variant>

/// A site is the radios of one host. The controller drives its own site and an agent's by the same
/// requests. They are plain data, name radios by their index in `Open`, and hold no secret or path.
namespace securend::controller::site {

struct RadioRequest {
    std::string name;
    bool is_relay_end = false;
    /// These are UHD's arguments, as the scenario has them.
    std::string device;
    /// A site in another process finds its virtual radio through this.
    std::optional<air::Attachment> attachment;
    air::ClockKind reference = air::ClockKind::free;
    std::optional<double> tx_gain_db;
    std::optional<double> rx_gain_db;
    std::optional<std::string> tx_antenna;
    std::optional<std::string> rx_antenna;
    scenario::LocationSource location_source = scenario::LocationSource::scenario;
};

/// A seed makes the nonces of a virtual run repeat.
struct Seed {
    std::uint64_t value = 0;
    std::string label;
};

struct Open {
    /// Its rate is the one that the radios are asked for.
    phy::ReceiverSettings receiver;
    double center_freq_hz = 0.0;
    /// A Tune may take a radio's frames anywhere within this span around the center, and no
    /// further.
    double hop_span_hz = 0.0;
    std::optional<double> master_clock_hz;
    std::size_t relay_burst_samples = 0;
    /// This is set if the radios are on the controller's air, whose time moves only between steps.
    std::optional<Seed> seed;
    /// An agent derives its nodes' throw-away keys from this salt. Without it the nodes need key
    /// files.
    std::optional<std::string> key_salt;
    std::vector<RadioRequest> radios;
};

/// Starts the flowgraphs, but not the streams.
struct Start {
    /// Each radio has an entry, which says what summary of its samples the controller wants.
    std::vector<std::optional<SummaryRequest>> summaries;
};

struct Control {
    enum class Action {
        reference_locked,
        gps_locked,
        gps_time,
        time_last_pps,
        set_time_next_pps,
        set_time_now,
        clock_was_set,
        start_stream,
        stop_stream,
    };

    std::size_t radio = 0;
    Action action = Action::reference_locked;
    Timestamp time;
};

struct Configure {
    std::size_t radio = 0;
    protocol::NodeSettings settings;
};

/// Starts a retune. The radio's state says when its synthesisers have locked.
struct Tune {
    std::size_t radio = 0;
    protocol::Hop hop;
};

struct Assign {
    std::size_t radio = 0;
    protocol::Task task;
    /// The node does not give up until a Step says that the beacon has left.
    bool beacon_pending = false;
};

struct Commit {
    std::size_t radio = 0;
    protocol::Decision decision;
};

/// Asks for a node's status and fix.
struct ReadStatus {
    std::size_t radio = 0;
};

struct Carry {
    std::size_t radio = 0;
    bool carrying = false;
    double delay_s = 0.0;
};

/// Joins a relay's end to the other one. On one site that is `join`, and between two sites it takes
/// the other three actions.
struct JoinEnds {
    enum class Action { join, make_key, listen, connect };

    std::size_t radio = 0;
    Action action = Action::join;
    std::size_t other_radio = 0;
    HostPublicKey other_key{};
    std::string other_address;
};

/// On a virtual air, this waits for the burst of that number from the relay's other end.
struct AwaitBurst {
    std::size_t radio = 0;
    std::uint64_t number = 0;
};

/// A step tells the site that time has passed.
struct Step {
    /// On a virtual air, these are the air's time and what each radio has to deal with first.
    double air_s = 0.0;
    std::vector<air::Traffic> traffic;
    /// With false, the nodes take in their samples but do not act on the time.
    bool poll = true;
    bool beacon_pending = false;
};

struct Close {};

using Request = std::variant<Open, Start, Control, Configure, Assign, Commit, ReadStatus, Carry,
                             JoinEnds, AwaitBurst, Step, Close, Tune>;

struct NodeState {
    bool idle = true;
    /// The radio is locked to its reference, and delivers samples.
    bool healthy = true;
    /// Samples have come since the clock was set.
    bool streaming = false;
    /// The clock has not been set yet, or something has happened that the protocol cannot run with
    /// until it is set again.
    bool needs_clock_set = false;
    /// The radio has been retuned, and its synthesisers are being waited for.
    bool tuning = false;
};

/// What a relay's end has done since the last reply. The bursts lack the names of their ends.
struct RelayActivity {
    std::vector<RelayedBurst> carried;
    std::uint64_t late = 0;
    double slowest_passage_s = 0.0;
};

struct RadioState {
    std::uint64_t bursts_sent = 0;
    std::uint64_t bursts_heard = 0;
    NodeState node;
    std::optional<protocol::NodeOutput> output;
    std::optional<RelayActivity> relayed;
    std::optional<StreamSummary> summary;
};

struct OpenedRadio {
    calibration::RadioSetting setting;
    protocol::PublicKey public_key{};
};

struct Reply {
    /// Every radio has its state here, after any request but Close.
    std::vector<RadioState> radios;

    std::vector<OpenedRadio> opened;
    /// These two answer a Control.
    std::optional<bool> flag;
    std::optional<Timestamp> time;
    /// These two answer a ReadStatus.
    std::optional<StationStatus> status;
    std::optional<Fix> fix;
    /// These two answer a JoinEnds.
    std::optional<HostPublicKey> key;
    std::optional<std::uint64_t> port;
};

/// A site takes these from its own host, and never from a request.
struct HostResources {
    std::function<std::string(const RadioRequest&)> device_args;
    std::function<protocol::SigningKey(const RadioRequest&)> signing_key;
    std::function<std::string(const RadioRequest&)> gpsd_address;
    /// This gives the listener for a radio's name. The function may be empty, or give null.
    std::function<std::shared_ptr<SampleListener>(const std::string&)> listener;
    /// A relay's end waits for the other one at this address. With port 0, the system picks any.
    NetworkAddress channel_address;
};

/// One thread sends a site its requests. Nodes on real radios also act between the requests.
class Site {
public:
    virtual ~Site() = default;

    /// Open comes first. Throws RadioError for a radio's own failure or refusal.
    virtual Reply handle(const Request& request) = 0;

    /// Ends all transmission, for good. Any thread may call it.
    virtual void silence() = 0;
};

using MakeSite = std::function<std::unique_ptr<Site>(HostResources)>;

}  // namespace securend::controller::site
