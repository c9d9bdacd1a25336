// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/testbed/testbed.h"
#include "protocol/blind_spot.h"

/// Which relays a setting is sure to catch. Every command, report and view takes its figures and
/// its words from here. docs/guarantees.md derives them.
namespace securend::controller {

/// Returns "one-way", "two-way" or "double-sided", as a calibration file names the ranging methods.
std::string method_name(protocol::Method method);

/// What a run of the scenario asks of a calibration. Its radios are known once they are open.
calibration::Use use_of(const scenario::Scenario& scenario, Testbed* testbed = nullptr);

/// Gives the scenario both sides of the calibrated band, with the allowance for GPS time, unless it
/// states a `tolerance_m` of its own. The calibration must have the scenario's method.
void adopt_tolerances(const calibration::RadioCalibration& calibration,
                      scenario::Scenario& scenario);

/// A room reads late as a rule, but a weak reflection in opposite phase reads early.
inline constexpr double kRoomAllowanceSamples = 0.4;

/// Returns the paper's bound on a relay's delay: R/v, 2R/v, or 0 with locations. The `naive`
/// protocol has none.
std::optional<double> paper_limit_s(const scenario::Scenario& scenario);

/// How much time a relay may gain by filtering the signal or by reading its chips early, and what
/// is assumed of such a relay.
struct ReshapingAllowance {
    double samples = 0.0;
    /// The highest SNR at which the relay hears a frame.
    double snr_db = 0.0;
    /// How much louder than the frame that it forwards its own additions may be.
    double extra_power_db = 0.0;
};

ReshapingAllowance reshaping_allowance(bool check_shape);

/// One assumption of the theorem, and whether the scenario meets it.
struct Condition {
    /// The audit's name for the assumption.
    std::string name;
    bool holds = false;
    std::string detail;
};

struct Guarantee {
    std::string protocol;
    /// Why no relay is sure to be caught. If this is not empty, there is neither figure.
    std::string withheld;
    /// The blind spot for relays that deliver each frame unchanged, and as its only copy.
    std::optional<protocol::BlindSpot> forwarding;
    /// The blind spot for relays that filter the signal or read its chips, within `allowance`.
    std::optional<protocol::BlindSpot> reshaping;
    ReshapingAllowance allowance;
    double catch_probability = 0.0;

    /// Δrelay, the delay of the scenario's fastest relay. There is none if no relay is on.
    std::optional<double> relay_delay_s;
    /// How the scenario's own relays reshape the signal. It is empty if they only forward.
    std::string reshaped_by;
    /// No relay of the scenario, alone or with others, can cause a false neighbor.
    bool nd1 = false;
    /// That still holds if a link that is down comes up in the middle of an exchange.
    bool nd1_if_links_change = false;
    std::vector<Condition> conditions;

    double tolerance_m = 0.0;
    /// Noise and the calibration can make a distance too short by this much.
    double measurement_error_m = 0.0;
    /// Clocks, locations, motion and multipath add this much to that error.
    double setting_error_m = 0.0;
    /// The sum of the errors that a pair states for its locations, as far as it is allowed for.
    double location_error_m = 0.0;

    /// The figure that applies to the scenario's own relays.
    const std::optional<protocol::BlindSpot>& blind_spot() const {
        return reshaped_by.empty() ? forwarding : reshaping;
    }
};

/// What is known of a run, besides its scenario.
struct Evidence {
    /// The pointer is null if the run has no calibration.
    const calibration::RadioCalibration* calibration = nullptr;
    /// The ways in which the calibration does not fit the radios, if they have been opened.
    std::vector<std::string> calibration_differences;
    /// The errors that a pair did state. Otherwise the most that the scenario permits is counted.
    std::optional<double> location_error_m;
};

/// States the guarantee for the scenario's own protocol, as things stand before any change. It
/// reads no file.
Guarantee guarantee_of(const scenario::Scenario& scenario, const Evidence& evidence);

/// Why a calibration supports no guarantee. It is empty if it does.
std::string doubt_about(const calibration::RadioCalibration& calibration);

/// How much too short a distance can read at any SNR, with the calibration's catch probability.
double counted_error_m(const calibration::RadioCalibration& calibration, const std::string& method);

/// Returns the same for the policy's method, and with what a group round adds.
double counted_error_m(const calibration::RadioCalibration& calibration,
                       const protocol::Policy& policy);

/// The blind spot of one of a calibration's protocols for a relay that reshapes any frames.
double reshaping_blind_spot_ns(const calibration::RadioCalibration& calibration,
                               const calibration::CaughtRelay& caught, bool check_shape);

enum class Wording { brief, full };

/// The guarantee in a few whole sentences.
std::vector<std::string> sentences_of(const Guarantee& guarantee, Wording wording);

/// The relay that an allowance covers, as "with up to 60 dB of SNR and 20 dB of extra power".
std::string assumptions_of(const ReshapingAllowance& allowance);

}  // namespace securend::controller
