// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/adversary/tactics.h"
#include "controller/experiment/node_settings.h"
#include "controller/location/whereabouts.h"

#include <deque>

/// The trace states a run in the paper's terms, as events and settings, from what nodes and relays
/// report.
namespace securend::controller {

/// The `clock` of an event that is timed in true seconds since the virtual air began. No radio can
/// have this name.
inline constexpr const char* kAirClock = "/air";

struct TraceEvent {
    /// The paper's types are NDstart, Fresh, Bcast, Dcast, Receive and Neighbor. Fault and Locate
    /// are our own.
    std::string_view type;
    std::uint64_t round = 0;
    /// This names the node, or the end of a relay, at which the event happened.
    std::string node;
    Timestamp time;
    /// This names the radio whose clock `time` is on, or is kAirClock.
    std::string clock;
    /// A Fresh event has only the frame's seed. A real `sdr` relay's events have no frame, since it
    /// does not read what it carries.
    std::optional<Frame> frame;
    /// An NDstart names its peer here, if it has one.
    std::string peer;
    /// A Dcast lists the nodes that its antenna reaches.
    std::vector<std::string> reaches;
    std::optional<protocol::Declaration> declaration;
    /// The controller learnt of the event this long after the radios were opened.
    double logged_s = 0.0;
    /// A Receive has the standard error of its time here.
    double sigma_ns = 0.0;
    /// A Fault has its reason here.
    std::string reason;
    /// A Locate has the node's fix and the location made of it here.
    std::optional<Whereabouts> whereabouts;
};

/// This is the paper's setting, as it holds from one round on.
struct TraceSetting {
    std::uint64_t first_round = 1;
    double start_s = 0.0;
    /// In a replay the frames come from a recording, and no node sent any.
    bool replayed = false;
    Stage stage;
    /// These are the settings that the nodes were given, with the scenario's errors and lies.
    std::vector<protocol::NodeSettings> nodes;
    /// For each node, this tells whether the others hold its key.
    std::vector<bool> trusted;
    double sample_rate_hz = 0.0;
    /// Each direction of the links and cables that the scenario lists.
    std::vector<air::LinkSpec> links;
};

/// Turns the times of a virtual radio's events into true ones, from `from_s` on.
struct ClockTruth {
    std::string radio;
    std::uint64_t round = 0;
    double from_s = 0.0;
    /// The clock reads `reads` at `air_s`.
    double air_s = 0.0;
    Timestamp reads;
    double clock_ppm = 0.0;
    /// A frame is at the antenna this much later than its event says.
    double send_lag_s = 0.0;
    double receive_lag_s = 0.0;
    /// This is true if the clock or the radio's own delay changed in the middle of the round.
    bool disturbed = false;

    double air_time_s(const Timestamp& time) const {
        return air_s + (time - reads) / (1.0 + clock_ppm * 1e-6);
    }
};

/// Makes the trace of a run. It alone reads the air's truth, and nothing that it makes goes back to
/// a node.
class Tracer {
public:
    struct Sinks {
        std::function<void(const TraceEvent&)> on_event;
        std::function<void(const TraceSetting&)> on_setting;
        std::function<void(const ClockTruth&)> on_truth;
    };

    Tracer(Testbed& testbed, bool replayed, Sinks sinks)
        : testbed_(testbed), sinks_(std::move(sinks)), setting_{.replayed = replayed} {}

    /// Call it before the first event, and whenever the setting changes.
    void change_setting(std::uint64_t round, const Stage& stage,
                        const std::vector<protocol::NodeSettings>& nodes);
    void begin_round(std::uint64_t round) { round_ = round; }
    void begin_hop(std::size_t hop) { hop_ = hop; }

    /// A broadcast brings with it what the analog relays do with it. That follows from the
    /// scenario's geometry, since they are part of the air and report nothing.
    void note(std::size_t node, const protocol::NodeOutput& output);
    void note(const protocol::Decision& decision);
    void note(std::size_t node, const Whereabouts& whereabouts) const;

private:
    /// A frame that leaves an antenna.
    struct Emission {
        Frame frame;
        std::string sender;
        scenario::Position position_m;
        double time_s;
        /// A relay's end reaches only these nodes. The pointer is null if the sender is a node.
        const std::vector<std::string>* reaches;
    };

    const scenario::Scenario& scenario() const { return setting_.stage.scenario; }
    double flight_s(const scenario::Position& from_m, const scenario::Position& to_m) const;
    void read_clocks(bool new_setting);
    void emit(TraceEvent event) const;
    void note_fault(const std::string& node, const std::string& reason) const;
    void note_relayed(const std::string& from_end, double heard_s, const Frame& heard,
                      const Emission& sent) const;
    void pass_analog_relays(const Emission& emission, std::vector<bool>& passed);
    void note_burst(const RelayedBurst& burst);

    Testbed& testbed_;
    Sinks sinks_;
    TraceSetting setting_;
    std::uint64_t round_ = 0;
    std::size_t hop_ = 0;
    /// The clocks are in the order of scenario::devices_of. Real radios have none.
    std::vector<ClockTruth> clocks_;
    adversary::Tactics tactics_;
    /// The nodes' latest frames are kept, to tell which of them an `sdr` relay's burst holds.
    std::deque<Emission> recent_;
};

}  // namespace securend::controller
