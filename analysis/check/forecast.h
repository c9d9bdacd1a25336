// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "controller/testbed/testbed.h"

/// What a scenario should give, before anything transmits.
namespace securend::controller {

/// What one verifier should make of one peer.
struct LinkForecast {
    /// `borderline` is within the measurement error of a limit.
    enum class Outcome { accept, borderline, reject, no_result };
    /// Multipath, copies that merge and relays that reshape move an arrival in ways that only a
    /// `simulation` shows. Where none could be run, such a link is judged by its `first_path`.
    enum class Basis { geometry, first_path, simulation };

    std::string verifier;
    std::string peer;
    Outcome outcome = Outcome::no_result;
    Basis basis = Basis::geometry;
    /// Whether every link that an accept would declare is up.
    bool neighbors = false;
    bool relayed = false;
    std::optional<double> distance_m;
    /// For a relayed exchange: if all the relays' delays change alike, the least of them at which
    /// the verdict turns. Only geometry gives one.
    std::optional<double> edge_s;
};

std::string_view name_of(LinkForecast::Outcome outcome);
std::string_view name_of(LinkForecast::Basis basis);

struct Forecast {
    /// Why the protocol cannot run, or accepts nothing. Empty if it does.
    std::string obstacle;
    Guarantee guarantee;
    std::vector<LinkForecast> links;
};

/// For the scenario's own protocol, as things stand before any change. Without a calibration for
/// its method, links are judged with no measurement error. `simulate` opens virtual radios for the
/// links that geometry cannot judge.
Forecast forecast(const scenario::Scenario& scenario,
                  const calibration::RadioCalibration* calibration,
                  const OpenTestbed& simulate = {});

}  // namespace securend::controller
