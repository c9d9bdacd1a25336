// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "controller/testbed/testbed.h"

/// A forecast says what a scenario should give, before anything transmits.
namespace securend::controller {

/// This is what one verifier should make of one peer.
struct PairForecast {
    /// A `borderline` distance lies within the measurement error of a limit.
    enum class Outcome { accept, borderline, reject, no_result };
    /// Multipath, copies that merge and relays that reshape move an arrival in ways that only a
    /// `simulation` shows. Where none could be run, such a link is judged by its `first_path`.
    enum class Basis { geometry, first_path, simulation };

    std::string verifier;
    std::string peer;
    Outcome outcome = Outcome::no_result;
    Basis basis = Basis::geometry;
    /// Every link that an accept would declare is up.
    bool neighbors = false;
    bool relayed = false;
    std::optional<double> distance_m;
    /// If the exchange is relayed and all the relays' delays change alike, the verdict turns when
    /// the least of them is this. Only geometry gives such an edge.
    std::optional<double> edge_s;
};

std::string_view name_of(PairForecast::Outcome outcome);
std::string_view name_of(PairForecast::Basis basis);

/// In a network with more nodes than this, only a few pairs are simulated.
inline constexpr std::size_t kMostNodesRehearsedInFull = 12;

/// Keeps a few of a large bench's virtual radios, with at least one of each kind. A forecast needs
/// only the size of their errors, which does not depend on their number.
scenario::Scenario sample_of_radios(scenario::Scenario bench);

struct Forecast {
    /// This says why the protocol cannot run, or accepts nothing. Otherwise it is empty.
    std::string obstacle;
    Guarantee guarantee;
    std::vector<PairForecast> links;
};

/// Forecasts the scenario's own protocol, as things stand before any change. Without a calibration
/// for its method, pairs are judged with no measurement error. `simulate` opens virtual radios for
/// the pairs that geometry cannot judge.
Forecast forecast(const scenario::Scenario& scenario,
                  const calibration::RadioCalibration* calibration,
                  const OpenTestbed& simulate = {});

}  // namespace securend::controller
