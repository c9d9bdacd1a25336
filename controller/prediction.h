// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"
#include "protocol/blind_spot.h"

/// What a scenario should give, from its geometry alone. docs/guarantees.md derives it.
namespace securend::controller {

/// One of the paper's conditions for ND1.
struct Condition {
    /// The audit's name for the assumption.
    std::string name;
    bool holds = false;
    std::string detail;
};

/// What one verifier should make of one peer.
struct LinkForecast {
    /// `borderline` is within the measurement error of a limit.
    enum class Outcome { accept, borderline, reject, no_result };

    std::string verifier;
    std::string peer;
    Outcome outcome = Outcome::no_result;
    /// Whether every link that an accept would declare is up.
    bool neighbors = false;
    bool relayed = false;
    std::optional<double> distance_m;
    /// For a relayed exchange: if all the relays' delays change alike, the least of them at which
    /// the verdict turns.
    std::optional<double> edge_s;
};

std::string_view name_of(LinkForecast::Outcome outcome);

struct Forecast {
    std::string protocol;
    /// Why the protocol cannot run, or accepts nothing. Empty if it does.
    std::string obstacle;
    double tolerance_m = 0.0;
    /// How much too short a distance may read: by the calibration, and by the errors in clocks and
    /// locations that the scenario sets.
    double measurement_error_m = 0.0;
    double setting_error_m = 0.0;
    /// Nothing if no relay is sure to be caught.
    std::optional<protocol::BlindSpot> blind_spot;
    std::vector<Condition> conditions;
    /// Every relay is slower than the blind spot, and every node is correct.
    bool nd1_guaranteed = false;
    std::vector<LinkForecast> links;
};

/// For the scenario's own protocol, as things stand before any change. Without a calibration for
/// its method, the measurement error is taken as 0.
Forecast forecast(const scenario::Scenario& scenario,
                  const calibration::RadioCalibration* calibration);

}  // namespace securend::controller
