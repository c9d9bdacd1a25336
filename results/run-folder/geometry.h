// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/trace.h"
#include "controller/guarantee/first_copies.h"

/// What a scenario says was really between two nodes when one judged the other. The window, the
/// reports, the export and sweeps all take it from here, and no node ever sees it.
namespace securend::results {

/// The two members index a scenario's nodes.
struct Pair {
    std::size_t verifier = 0;
    std::size_t peer = 1;

    auto operator<=>(const Pair&) const = default;
};

/// A stage, together with the paths that its scenario gives from each node to each other.
struct MappedStage : controller::Stage {
    std::shared_ptr<const controller::Paths> paths;
    /// This hash is equal for stages that differ only in protocol and tolerance.
    std::size_t world = 0;
};

/// It reads none of the scenario's files, so it also serves a run whose inputs are gone.
std::shared_ptr<const MappedStage> map_stage(controller::Stage stage);

/// Turns the times on the clocks of virtual radios into true ones.
class TrueClocks {
public:
    void add(const controller::ClockTruth& truth);

    /// Gives the true time around which the decision's frames were timed, if its clock is known.
    std::optional<double> air_s_of(const protocol::Decision& decision) const;

private:
    std::map<std::string, std::vector<controller::ClockTruth>> by_radio_;
};

struct Geometry {
    Pair pair;
    /// The nodes stood at Node::position_at(air_s). It is 0 unless some node moves.
    double air_s = 0.0;
    /// A perfect ranging would read this, in a straight line or along the pair's cable. It is
    /// unknown for a node that has only its fixes.
    std::optional<double> true_m;
    /// The direct link is up in each direction that the protocol uses.
    bool link_up = false;
    /// The link is up, and the two are at most R apart.
    bool are_neighbors = false;
    /// A relay that is on leads from one of the two to the other.
    bool has_relay = false;
    /// It tells whether the measured signal came through a relay. Only virtual radios can know.
    std::optional<bool> relayed;
};

/// Throws InputError if the stage lacks one of the decision's nodes.
Geometry geometry_of(const protocol::Decision& decision, const MappedStage& stage,
                     const TrueClocks& clocks);

/// Gives Geometry::true_m for a pair at any time.
std::optional<double> true_distance_m(const scenario::Scenario& scenario, Pair pair, double air_s);

}  // namespace securend::results
