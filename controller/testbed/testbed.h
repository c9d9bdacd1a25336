// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/truth.h"
#include "controller/location/fix.h"
#include "controller/scenario/scenario.h"
#include "controller/testbed/sample_listener.h"
#include "protocol/node.h"

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace securend::controller {

struct StationStatus {
    std::string name;
    std::uint64_t frames_detected = 0;
    std::uint64_t frames_decoded = 0;
    std::uint64_t frames_untimed = 0;
    protocol::NodeCounters counters;
    std::vector<protocol::Neighbor> neighbors;
    /// This is the reason of a fault that is still going on, if there is one.
    std::optional<std::string> trouble;
    /// The node has taken in this many samples. The burst engine has no stream, and leaves it at 0.
    std::uint64_t samples = 0;
    std::uint64_t frames_clipped = 0;
};

/// A station is an honest node on its radio, as the controller sees it. Its signing key stays
/// inside.
class Station {
public:
    virtual ~Station() = default;

    virtual protocol::PublicKey public_key() const = 0;

    /// Returns the settings that the device really gave.
    virtual const calibration::RadioSetting& radio() const = 0;

    virtual void configure(const protocol::NodeSettings& settings) = 0;
    virtual void assign(const protocol::Task& task) = 0;
    virtual void commit(const protocol::Decision& decision) = 0;
    virtual bool idle() = 0;
    virtual protocol::NodeOutput take_output() = 0;
    virtual StationStatus status() = 0;

    /// The latest fix of its GPSDO or gpsd, if it takes its location from one. It never blocks for
    /// long, and is asked before each of the node's exchanges.
    virtual std::optional<Fix> fix() { return std::nullopt; }
};

/// A burst that an `sdr` relay carried. Each time is that of its first sample, on that end's clock.
struct RelayedBurst {
    std::string from_end;
    std::string to_end;
    Timestamp heard;
    Timestamp sent;
    double duration_s = 0.0;
};

/// What an `sdr` relay has done. Its times compare the clocks of its two ends.
struct RelayStatus {
    std::string name;
    /// These count the bursts that were handed to the far end's radio, and those that it found too
    /// late to send.
    std::uint64_t carried = 0;
    std::uint64_t late = 0;
    /// A delay runs from hearing a burst to sending it on.
    double shortest_delay_s = 0.0;
    double longest_delay_s = 0.0;
    /// A passage runs from hearing a burst to having it at the far end. No delay under the slowest
    /// one carries every burst.
    double slowest_passage_s = 0.0;
};

/// The agent on one of the scenario's hosts.
struct HostStatus {
    std::string name;
    std::uint64_t times_lost = 0;
    /// This says why the host is not in the run now.
    std::optional<std::string> trouble;
};

/// Names a station by its index, and the carrier that it is to go to.
struct Retune {
    std::size_t node = 0;
    protocol::Hop hop;
};

/// A testbed is the radios of one scenario, brought up and running. One thread drives it.
class Testbed {
public:
    virtual ~Testbed() = default;

    /// The stations are in the order of the scenario's nodes.
    virtual const std::vector<Station*>& stations() = 0;

    /// Lets a little time pass, and the nodes act on it.
    virtual void step() = 0;

    /// Retunes radios between two exchanges, and returns once their synthesisers have locked. A
    /// node whose radio fails to reports a fault.
    virtual void tune(const std::vector<Retune>& retunes) = 0;

    /// Mends what can be mended after a fault. The schedule calls it between exchanges.
    virtual void recover() = 0;

    /// Takes on a scenario that has passed check_live_change.
    virtual void update(const scenario::Scenario& scenario) = 0;

    /// Arms the faults that the scenario sets for this round.
    virtual void begin_round(std::uint64_t round) = 0;

    virtual std::vector<RelayedBurst> take_relayed_bursts() = 0;

    virtual std::vector<RelayStatus> relays() const { return {}; }
    virtual std::vector<HostStatus> hosts() const { return {}; }

    /// Returns the time since the radios were opened. For virtual radios that is the air's time.
    virtual double elapsed_s() const = 0;

    /// Returns the true clock and delays of each virtual radio, in the order of
    /// scenario::devices_of. Only the trace may read them, and never a node or a calibration.
    virtual std::vector<air::RadioTruth> truth() const { return {}; }
};

/// Seeded testbeds have different noise and nonces for each purpose.
enum class Purpose { run, calibration };

using OpenTestbed = std::function<std::unique_ptr<Testbed>(const scenario::Scenario&, Purpose)>;
using OpenTappedTestbed = std::function<std::unique_ptr<Testbed>(const scenario::Scenario&, Purpose,
                                                                 const MakeListener&)>;

}  // namespace securend::controller
