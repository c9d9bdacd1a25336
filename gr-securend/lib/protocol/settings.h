// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/messages.h"

#include <map>
#include <string>

namespace securend::protocol {

/// These are the delays between a radio's timestamps and its antenna, as a calibration measured
/// them.
struct RadioDelays {
    double transmit_s = 0.0;
    double receive_s = 0.0;
    /// The echo is a frame's leakage into the radio's own receiver, and this is its delay from the
    /// transmit timestamp to the receive timestamp. If it is set, a timed frame counts only if its
    /// echo came back within `echo_limit_s` of it.
    std::optional<double> echo_s;
    double echo_limit_s = 0.0;
    /// The echo had this spectral tilt when it was calibrated. Other tilts widen the limit, by at
    /// most `most_echo_widening_s`.
    double echo_tilt_s = 0.0;
    double most_echo_widening_s = 0.0;
};

/// A hop is one carrier of a decision that hops, with the radio's calibration on that carrier.
struct Hop {
    double center_freq_hz = 0.0;
    std::optional<RadioDelays> delays{};
    std::vector<FrequencyResponse> responses{};
};

/// A decision that hops takes one exchange on each of these carriers, in order. They rise in equal
/// steps, each of which is a whole number of a FrequencyResponse's points.
struct HopPlan {
    double sample_rate_hz = 0.0;
    std::size_t ranging_chips = 0;
    std::vector<Hop> hops;
};

/// The longest burst lasts this long before its marker, and this long after it.
struct Airtime {
    double before_marker_s = 0.0;
    double after_marker_s = 0.0;
};

/// These settings are all that a node is told. They hold no secret, and may be replaced between
/// exchanges.
struct NodeSettings {
    std::string name;
    Policy policy;
    RunId run{};
    std::map<std::string, PublicKey> trusted_keys;
    std::optional<Location> location;
    /// A node without calibrated delays measures ranges and accepts nothing.
    std::optional<RadioDelays> delays;
    Airtime airtime;
    /// The node may be this far from `location`. The figure is signed too, and widens the
    /// tolerance.
    double location_error_m = 0.0;
    /// The node's receiver expects its peers' frames to have these calibrated frequency responses.
    std::vector<FrequencyResponse> responses{};
    /// This is empty unless decisions hop.
    std::optional<HopPlan> hopping{};

    /// These nodes take part in a group round, this one among them. All need the same order.
    std::vector<std::string> roster{};

    SigningContext signing_context() const { return {policy.kind->name, run}; }

    /// Returns the node's location if the protocol signs one, and otherwise nothing.
    std::optional<Location> location_to_sign() const {
        return policy.kind->signs_location ? location : std::nullopt;
    }
};

/// These name every member, so that an agent's nodes are given the same settings as any other.
void describe(RadioDelays& delays, auto& field) {
    field("transmit_s", delays.transmit_s);
    field("receive_s", delays.receive_s);
    field("echo_s", delays.echo_s);
    field("echo_limit_s", delays.echo_limit_s);
    field("echo_tilt_s", delays.echo_tilt_s);
    field("most_echo_widening_s", delays.most_echo_widening_s);
}

void describe(Hop& hop, auto& field) {
    field("center_freq_hz", hop.center_freq_hz);
    field("delays", hop.delays);
    field("responses", hop.responses);
}

void describe(HopPlan& plan, auto& field) {
    field("sample_rate_hz", plan.sample_rate_hz);
    field("ranging_chips", plan.ranging_chips);
    field("hops", plan.hops);
}

void describe(NodeSettings& settings, auto& field) {
    field("name", settings.name);
    field("policy", settings.policy);
    field("run", settings.run);
    field("trusted_keys", settings.trusted_keys);
    field("location", settings.location);
    field("delays", settings.delays);
    field("airtime_before_marker_s", settings.airtime.before_marker_s);
    field("airtime_after_marker_s", settings.airtime.after_marker_s);
    field("location_error_m", settings.location_error_m);
    field("responses", settings.responses);
    field("hopping", settings.hopping);
    field("roster", settings.roster);
}

}  // namespace securend::protocol
