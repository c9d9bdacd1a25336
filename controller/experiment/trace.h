// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/adversary/tactics.h"
#include "controller/experiment/node_settings.h"
#include "controller/location/whereabouts.h"

#include <deque>

/// The paper's events and setting, from what nodes and relays report.
namespace securend::controller {

/// The `clock` of an event that is timed in true seconds since the virtual air began. No radio can
/// have this name.
inline constexpr const char* kAirClock = "/air";

struct TraceEvent {
    /// NDstart, Fresh, Bcast, Dcast, Receive or Neighbor; or Fault or Locate, which the paper does
    /// not have.
    std::string_view type;
    std::uint64_t round = 0;
    /// The active node, or an end of a relay.
    std::string node;
    Timestamp time;
    /// The radio whose clock `time` is on, or kAirClock.
    std::string clock;
    /// Only its seed for Fresh. Nothing for a real `sdr` relay, which does not read what it
    /// carries.
    std::optional<Frame> frame;
    /// Whom NDstart is with, if anyone.
    std::string peer;
    /// The antenna pattern of a Dcast.
    std::vector<std::string> reaches;
    std::optional<protocol::Declaration> declaration;
    /// When the controller learnt of it, since the radios were opened.
    double logged_s = 0.0;
    /// The standard error of the time of a Receive.
    double sigma_ns = 0.0;
    /// Of a Fault.
    std::string reason;
    /// Of a Locate.
    std::optional<Whereabouts> whereabouts;
};

/// The setting from one round on.
struct TraceSetting {
    std::uint64_t first_round = 1;
    double start_s = 0.0;
    /// The frames come from a recording, and no node sent any.
    bool replayed = false;
    Stage stage;
    /// What the nodes were told, errors included.
    std::vector<protocol::NodeSettings> nodes;
    /// By node, whether the others hold its key.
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
    /// How much later than its event says a frame is at the antenna.
    double send_lag_s = 0.0;
    double receive_lag_s = 0.0;
    /// The clock or the radio's own delay changed in the middle of the round.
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

    /// Comes before any event.
    void change_setting(std::uint64_t round, const Stage& stage,
                        const std::vector<protocol::NodeSettings>& nodes);
    void begin_round(std::uint64_t round) { round_ = round; }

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
        /// Null for a node.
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
    /// In the order of scenario::devices_of. Empty for real radios.
    std::vector<ClockTruth> clocks_;
    adversary::Tactics tactics_;
    /// The latest frames of nodes, to tell which of them an `sdr` relay's burst holds.
    std::deque<Emission> recent_;
};

}  // namespace securend::controller
