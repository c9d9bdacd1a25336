// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_limits.h"
#include "calibration/radio_calibration.h"

#include <array>

/// These functions apply a calibration to one node, whether the controller runs the node or a
/// user's flowgraph does.
namespace securend::calibration {

/// Gives the name of a ranging method in RadioCalibration::methods.
inline std::string name_in_file(protocol::Method method) {
    constexpr std::array kNames{"one-way", "two-way", "double-sided"};
    return kNames.at(static_cast<std::size_t>(method));
}

/// Gives how far past the longest accepted distance a node lets noise reach before it answers
/// `too-noisy`.
inline double noise_allowance_m(const MethodCalibration& errors) {
    // A node counts four standard errors, so links as good as the bench's pass with 5% to spare.
    return 4.2 * errors.rms_error_m;
}

/// Returns the band for a policy's method. A group round adds to the bench's noise, and not to what
/// a site's rooms do.
inline Tolerances tolerances_for(const RadioCalibration& calibration,
                                 const protocol::Policy& policy) {
    const std::string method = name_in_file(policy.method());
    const double more_m = policy.extra_error_share() * calibration.methods.at(method).tolerance_m;
    const Tolerances pairwise = calibration.tolerances(method);
    return {pairwise.short_m + more_m, pairwise.long_m + more_m};
}

/// Sets the node's delays, frequency responses, noise limit and shape check. `use` must have no
/// differences from the calibration, and the node's policy must already hold its tolerance.
inline void calibrate_node(const RadioCalibration& calibration, const Use& use,
                           const CalibratedRadio& radio, bool check_echo,
                           protocol::NodeSettings& node) {
    // Reflections may widen the limit by this much, so a slip of half a sample still shows.
    constexpr double kMostWideningSamples = 0.4;
    protocol::Policy& policy = node.policy;
    policy.noise = noise_limit_of({radio.setting.sample_rate_hz, {use.ranging_chips}}, policy, 0.0);
    policy.noise.allowance_m =
        (1.0 + policy.extra_error_share()) * noise_allowance_m(calibration.methods.at(use.method));
    if (use.check_shape) {
        policy.shape = {calibration.shape->threshold_db, calibration.shape->snr_db};
    }
    node.responses = calibration.responses_heard_by(radio);

    protocol::RadioDelays delays{radio.tx_delay_ns * 1e-9, radio.rx_delay_ns * 1e-9};
    if (radio.echo_ns && check_echo) {
        delays.echo_s = *radio.echo_ns * 1e-9;
        delays.echo_limit_s =
            std::max({8.0 * radio.echo_sigma_ns * 1e-9,
                      2.0 * calibration.drift_ns.value_or(0.0) * 1e-9, least_echo_limit_s(policy)});
        if (radio.echo_tilt_ns) {
            delays.echo_tilt_s = *radio.echo_tilt_ns * 1e-9;
            delays.most_echo_widening_s = kMostWideningSamples / radio.setting.sample_rate_hz;
        }
    }
    node.delays = delays;
}

/// Does the same for each hop of a node that hops, once calibrate_node has been called.
inline void calibrate_hops(const RadioCalibration& calibration, const Use& use,
                           const std::string& serial, bool check_echo,
                           protocol::NodeSettings& node) {
    RadioCalibration on_hop{.methods = calibration.methods,
                            .drift_ns = calibration.drift_ns,
                            .shape = calibration.shape};
    for (std::size_t i = 0; i < use.hops; ++i) {
        on_hop.radios = calibration.hopping->radios_by_hop[i];
        protocol::NodeSettings own{.policy = node.policy};
        calibrate_node(on_hop, use, *on_hop.find(serial), check_echo, own);
        protocol::Hop& hop = node.hopping->hops[i];
        hop.delays = own.delays;
        hop.responses = std::move(own.responses);
    }
}

}  // namespace securend::calibration
