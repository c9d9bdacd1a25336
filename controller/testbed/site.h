// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/paced_air.h"
#include "common/network_address.h"
#include "controller/testbed/digesters.h"
#include "controller/testbed/host_key.h"
#include "controller/testbed/testbed.h"

#include <variant>

/// A site is the radios of one host. The controller drives its own and an agent's by the same
/// requests. They are plain data, name radios by their place in `Open`, and hold no secret or path.
namespace securend::controller::site {

struct RadioOrder {
    std::string name;
    bool is_relay_end = false;
    /// As the scenario has it.
    std::string device;
    /// Where a virtual radio is, for a site in another process.
    std::optional<air::Attachment> attachment;
    air::ClockKind reference = air::ClockKind::free;
    std::optional<double> tx_gain_db;
    std::optional<double> rx_gain_db;
    std::optional<std::string> tx_antenna;
    std::optional<std::string> rx_antenna;
    scenario::LocationSource location_source = scenario::LocationSource::scenario;
};

/// Makes a virtual run repeat.
struct Seed {
    std::uint64_t value = 0;
    std::string label;
};

struct Open {
    double sample_rate_hz = 0.0;
    double center_freq_hz = 0.0;
    std::optional<double> master_clock_hz;
    std::size_t ranging_chips = 0;
    double false_alarm_probability = 0.0;
    double false_path_probability = 0.0;
    std::size_t relay_burst_samples = 0;
    /// Set if the radios are on the controller's air, whose time moves only between steps.
    std::optional<Seed> seed;
    /// From which an agent derives the throw-away keys of nodes. Without it they need their own.
    std::optional<std::string> key_salt;
    std::vector<RadioOrder> radios;
};

/// Starts the flowgraphs, but not the streams.
struct Start {
    /// One for each radio.
    std::vector<std::optional<DigestOrder>> digests;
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
struct Look {
    std::size_t radio = 0;
};

struct Carry {
    std::size_t radio = 0;
    bool carrying = false;
    double delay_s = 0.0;
};

/// Joins a relay's end to the other one: at once on one site, and else in three steps.
struct Link {
    enum class Action { join, make_key, listen, connect };

    std::size_t radio = 0;
    Action action = Action::join;
    std::size_t other_radio = 0;
    HostPublicKey other_key{};
    std::string other_address;
};

/// On a virtual air: waits for the burst of that number from the relay's other end.
struct AwaitBurst {
    std::size_t radio = 0;
    std::uint64_t number = 0;
};

/// Time has passed.
struct Step {
    /// On a virtual air: its time, and what each radio has to deal with first.
    double air_s = 0.0;
    std::vector<air::Traffic> traffic;
    /// Whether the nodes act on it.
    bool poll = true;
    bool beacon_pending = false;
};

struct Close {};

using Request = std::variant<Open, Start, Control, Configure, Assign, Commit, Look, Carry, Link,
                             AwaitBurst, Step, Close>;

struct NodeState {
    bool idle = true;
    /// As in RadioStation.
    bool healthy = true;
    bool streaming = false;
    bool needs_clock_set = false;
};

/// What a relay's end has done since the last reply. The bursts lack the names of their ends.
struct RelayNews {
    std::vector<RelayedBurst> carried;
    std::uint64_t late = 0;
    double slowest_passage_s = 0.0;
};

struct RadioState {
    std::uint64_t bursts_sent = 0;
    std::uint64_t bursts_heard = 0;
    NodeState node;
    std::optional<protocol::NodeOutput> output;
    std::optional<RelayNews> relayed;
    std::optional<Digest> digest;
};

struct OpenedRadio {
    calibration::RadioSetting setting;
    protocol::PublicKey public_key{};
};

struct Reply {
    /// Of every radio, after any request but Close.
    std::vector<RadioState> radios;

    std::vector<OpenedRadio> opened;
    /// The result of a Control.
    std::optional<bool> flag;
    std::optional<Timestamp> time;
    /// Of a Look.
    std::optional<StationStatus> status;
    std::optional<Fix> fix;
    /// Of a Link.
    std::optional<HostPublicKey> key;
    std::optional<std::uint64_t> port;
};

/// What a site takes from its own host, and never from a request.
struct Provisions {
    std::function<std::string(const RadioOrder&)> device_args;
    std::function<protocol::SigningKey(const RadioOrder&)> signing_key;
    std::function<std::string(const RadioOrder&)> gpsd_address;
    /// By a radio's name. It may be empty, or give null.
    std::function<std::shared_ptr<SampleListener>(const std::string&)> listener;
    /// Where a relay's end waits for the other one. Port 0 is any.
    NetworkAddress channel_address;
};

/// One thread sends it requests. Nodes on real radios also act between them.
class Site {
public:
    virtual ~Site() = default;

    /// Open comes first. Throws RadioError for a radio's own failure or refusal.
    virtual Reply handle(const Request& request) = 0;

    /// Ends all transmission, for good. Any thread may call it.
    virtual void silence() = 0;
};

using MakeSite = std::function<std::unique_ptr<Site>(Provisions)>;

}  // namespace securend::controller::site
