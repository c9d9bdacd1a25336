// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/check/forecast.h"

#include "analysis/check/rehearsal.h"
#include "controller/experiment/node_settings.h"
#include "controller/experiment/radio_fit.h"
#include "controller/guarantee/first_copies.h"
#include "controller/guarantee/gps_error.h"
#include "controller/guarantee/setting_errors.h"
#include "controller/scenario/places.h"
#include "controller/testbed/node_errors.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace securend::controller {
namespace {

using protocol::distance_between;
using protocol::Method;
using scenario::Scenario;
using Outcome = PairForecast::Outcome;

double free_ppm(const scenario::Node& node) {
    return node.device.reference() == air::ClockKind::free && node.device.simulated
               ? node.device.simulated->clock_ppm
               : 0.0;
}

/// Returns what the drift of free clocks adds to the time of flight of single-sided ranging.
double drift_s(const Scenario& scenario, const scenario::Node& verifier,
               const scenario::Node& peer) {
    return (free_ppm(verifier) - free_ppm(peer)) * 1e-6 * scenario.policy().reply_delay_s / 2.0;
}

/// Returns the most that a node's fix can add to the error that it states.
double fix_limit_m(const Scenario& scenario, const scenario::Node& node) {
    return node.uses_fixes() ? scenario.location.max_error_m - node.position_error_m : 0.0;
}

bool has_reshaping_attack(const Scenario& scenario) {
    return std::ranges::any_of(scenario.relays, [](const scenario::Relay& relay) {
        return relay.enabled && relay.attack && relay.attack->reshapes();
    });
}

class PairForecaster {
public:
    PairForecaster(const Scenario& scenario, double error_m)
        : scenario_(scenario), policy_(scenario.policy()), error_m_(error_m) {
        if (policy_.method() == Method::one_way) {
            frames_ = {{paths_of("beacon"), false, 1.0}};
            return;
        }
        if (policy_.group_slot_s) {
            // Each direction weighs a half. How the passes share that depends on who opens.
            frames_ = {{paths_of("first-pass"), true, 0.25},
                       {paths_of("first-pass"), false, 0.25},
                       {paths_of("second-pass"), true, 0.25},
                       {paths_of("second-pass"), false, 0.25},
                       {paths_of("report"), false, 0.0}};
            return;
        }
        const bool three = policy_.method() == Method::double_sided;
        frames_ = {{paths_of("challenge"), true, three ? 0.25 : 0.5},
                   {paths_of("response"), false, 0.5},
                   {paths_of("authenticator"), false, 0.0}};
        if (three) {
            frames_.push_back({paths_of("final"), true, 0.25});
        }
    }

    PairForecast between(std::size_t verifier, std::size_t peer) const {
        const scenario::Node& near = scenario_.nodes[verifier];
        const scenario::Node& far = scenario_.nodes[peer];
        PairForecast link{.verifier = near.name, .peer = far.name, .neighbors = true};
        double flight_s = policy_.method() == Method::two_way ? drift_s(scenario_, near, far) : 0.0;
        double relayed_weight = 0.0;
        double total_s = 0.0;
        for (const FrameRole& frame : frames_) {
            const Path& path =
                frame.outward ? (*frame.paths)[verifier][peer] : (*frame.paths)[peer][verifier];
            const scenario::Node& sender = frame.outward ? near : far;
            const double early_s = sender.insider ? sender.insider->early_ns * 1e-9 : 0.0;
            flight_s +=
                frame.weight * (path.delay_s - early_s + clock_ahead_s(frame.outward ? far : near) -
                                clock_ahead_s(sender));
            total_s += path.delay_s;
            relayed_weight += path.relayed ? frame.weight : 0.0;
            link.neighbors = link.neighbors && path.link_up;
            if (is_reshaped(path)) {
                link.basis = PairForecast::Basis::first_path;
            }
        }
        if (passes_differ(verifier, peer) || passes_differ(peer, verifier)) {
            link.basis = PairForecast::Basis::first_path;
        }
        if (total_s >= policy_.timeout_s) {
            return link;
        }
        link.relayed = relayed_weight > 0.0;
        link.outcome = Outcome::reject;
        if (scenario_.protocol_of(near) != scenario_.protocol_of(far)) {
            return link;
        }
        link.distance_m = flight_s * policy_.propagation_speed_m_s;
        const protocol::Kind& kind = *protocol::find_kind(scenario_.protocol_of(near));
        const protocol::Band band = kind.accepted_band(
            policy_, distance_between(stated_position(near, 0.0), stated_position(far, 0.0)));
        const double widening_m =
            kind.signs_location ? near.position_error_m + far.position_error_m : 0.0;
        // A fix moves the band by no more than it widens it, so it can only add to it.
        const double doubt_m =
            kind.signs_location ? 2.0 * (fix_limit_m(scenario_, near) + fix_limit_m(scenario_, far))
                                : 0.0;
        const double room_m = widening_m + std::min(*link.distance_m - band.shortest_m,
                                                    band.longest_m - *link.distance_m);
        // A tolerance from the calibration is itself the size of the error.
        if (room_m >= -error_m_ - doubt_m) {
            link.outcome = room_m >= std::min(error_m_, 0.999 * policy_.tolerance_m) && room_m > 0.0
                               ? Outcome::accept
                               : Outcome::borderline;
        }
        if (link.relayed && std::isfinite(band.longest_m) &&
            link.basis == PairForecast::Basis::geometry) {
            link.edge_s = least_relay_delay_s(scenario_) +
                          (band.longest_m + widening_m + doubt_m - *link.distance_m) /
                              (relayed_weight * policy_.propagation_speed_m_s);
        }
        return link;
    }

private:
    struct FrameRole {
        const Paths* paths;
        /// An outward frame goes from the verifier to the peer.
        bool outward;
        /// The frame's delay has this weight in the time of flight.
        double weight;
    };

    /// Only an attack tells one type of frame from another.
    const Paths* paths_of(std::string_view type) {
        const auto [place, is_new] = paths_.try_emplace(scenario_.has_attacks() ? type : "");
        if (is_new) {
            place->second = first_copies(scenario_, type);
        }
        return &place->second;
    }

    bool passes_differ(std::size_t from, std::size_t to) const {
        return policy_.group_slot_s &&
               (*frames_[0].paths)[from][to].delay_s != (*frames_[2].paths)[from][to].delay_s;
    }

    bool is_reshaped(const Path& path) const {
        return path.has_multipath || copies_merge(scenario_, path.copies) ||
               (has_reshaping_attack(scenario_) &&
                std::ranges::any_of(path.copies, &Copy::relayed));
    }

    const Scenario& scenario_;
    protocol::Policy policy_;
    double error_m_;
    std::map<std::string_view, Paths> paths_;
    std::vector<FrameRole> frames_;
};

/// Finds both orders of a pair, in a list that has each verifier's peers in turn.
std::pair<PairForecast&, PairForecast&> both_ways(std::vector<PairForecast>& links,
                                                  std::size_t nodes, std::size_t one,
                                                  std::size_t later) {
    return {links[one * (nodes - 1) + later - 1], links[later * (nodes - 1) + one]};
}

void rehearse_reshaped_links(const Scenario& scenario,
                             const calibration::RadioCalibration& calibration,
                             const OpenTestbed& simulate, std::vector<PairForecast>& links) {
    std::vector<std::pair<PairForecast*, PairForecast*>> reshaped;
    for (std::size_t one = 0; one < scenario.nodes.size(); ++one) {
        for (std::size_t other = one + 1; other < scenario.nodes.size(); ++other) {
            const auto [there, back] = both_ways(links, scenario.nodes.size(), one, other);
            if (there.basis != PairForecast::Basis::geometry ||
                back.basis != PairForecast::Basis::geometry) {
                reshaped.emplace_back(&there, &back);
            }
        }
    }
    // A large network has time for only a few pairs, and those that could be fooled come first.
    constexpr std::size_t kMostInALargeNetwork = 8;
    if (scenario.nodes.size() > kMostNodesRehearsedInFull &&
        reshaped.size() > kMostInALargeNetwork) {
        std::ranges::sort(reshaped, {}, [](const auto& pair) {
            return std::pair(pair.first->neighbors && pair.second->neighbors, pair.first);
        });
        reshaped.resize(kMostInALargeNetwork);
    }
    for (const auto& [there, back] : reshaped) {
        rehearse(scenario, calibration, simulate, *there, *back);
    }
}

/// A beacon that reads short one way and long the other shows a clock's offset, and gives nothing.
void void_where_clocks_disagree(const Scenario& scenario, double clock_error_m,
                                std::vector<PairForecast>& links) {
    for (std::size_t one = 0; one < scenario.nodes.size(); ++one) {
        for (std::size_t other = one + 1; other < scenario.nodes.size(); ++other) {
            const auto [there, back] = both_ways(links, scenario.nodes.size(), one, other);
            if (!there.distance_m || !back.distance_m) {
                continue;
            }
            double apart_m = distance_between(stated_position(scenario.nodes[one], 0.0),
                                              stated_position(scenario.nodes[other], 0.0));
            for (const scenario::Node* node : {&scenario.nodes[one], &scenario.nodes[other]}) {
                apart_m =
                    std::max(0.0, apart_m - node->position_error_m - fix_limit_m(scenario, *node));
            }
            const auto [short_m, long_m] = std::minmax(*there.distance_m, *back.distance_m);
            const double shortfall_m = apart_m - short_m;
            if (shortfall_m > clock_error_m &&
                long_m - apart_m > std::max(shortfall_m - clock_error_m, shortfall_m / 2)) {
                there.outcome = back.outcome = Outcome::no_result;
            }
        }
    }
}

}  // namespace

std::string_view name_of(Outcome outcome) {
    constexpr std::array kNames{"accept", "borderline", "reject", "no-result"};
    return kNames.at(static_cast<std::size_t>(outcome));
}

std::string_view name_of(PairForecast::Basis basis) {
    constexpr std::array kNames{"geometry", "first-path", "simulation"};
    return kNames.at(static_cast<std::size_t>(basis));
}

Scenario sample_of_radios(Scenario bench) {
    // The smallest bench that counts as large is calibrated as the whole one would be.
    constexpr std::size_t kLeastKept = kMostRadiosOfASmallBench + 1;
    constexpr std::size_t kMostKept = 2 * kLeastKept;
    const auto kind_of = [](const scenario::Node& node) {
        const scenario::VirtualRadio radio =
            node.device.simulated.value_or(scenario::VirtualRadio{});
        return std::tuple(radio.model, node.device.reference(), radio.imperfections.realistic,
                          radio.response_file.has_value());
    };
    std::vector<scenario::Node> kept;
    for (scenario::Node& node : bench.nodes) {
        if (kept.size() < kLeastKept ||
            (kept.size() < kMostKept && std::ranges::count(kept, kind_of(node), kind_of) == 0)) {
            kept.push_back(std::move(node));
        }
    }
    bench.nodes = std::move(kept);
    return bench;
}

Forecast forecast(const Scenario& given, const calibration::RadioCalibration* calibration,
                  const OpenTestbed& simulate) {
    Scenario scenario = given;
    for (std::size_t node = 0; node < scenario.nodes.size(); ++node) {
        scenario::require_position(scenario, node, "a forecast");
    }
    const Method method = scenario.policy().method();
    const bool can_run = method != Method::one_way || scenario.clocks_synchronised();
    const bool can_simulate =
        can_run && simulate && scenario.is_virtual() && calibration != nullptr;
    Evidence evidence{calibration};
    if (can_simulate) {
        evidence.calibration_differences =
            differences_on_virtual_radios(scenario, *calibration, simulate);
    }
    Forecast result{.guarantee = guarantee_of(scenario, evidence)};
    if (!can_run) {
        result.obstacle = "it needs synchronised clocks, and these run free";
        return result;
    }
    calibration::MethodCalibration measured;
    if (calibration == nullptr || !calibration->methods.contains(method_name(method))) {
        result.obstacle = "it accepts nothing until there is a calibration for " +
                          method_name(method) + " ranging; until then, no error is counted";
    } else if (!evidence.calibration_differences.empty()) {
        result.obstacle = "it accepts nothing until there is a calibration that fits";
    } else {
        measured = calibration->methods.at(method_name(method));
        adopt_tolerances(*calibration, scenario);
        measured.short_error_m *= 1.0 + scenario.policy().extra_error_share();
    }
    scenario.protocol.tolerance_m = scenario.protocol.tolerance_m.value_or(gps_error_m(scenario));

    const PairForecaster forecaster(scenario, measured.short_error_m);
    for (std::size_t verifier = 0; verifier < scenario.nodes.size(); ++verifier) {
        for (std::size_t peer = 0; peer < scenario.nodes.size(); ++peer) {
            if (peer != verifier) {
                result.links.push_back(forecaster.between(verifier, peer));
            }
        }
    }
    if (method == Method::one_way) {
        void_where_clocks_disagree(
            scenario, std::max(scenario.policy().short_side_m(), 2.0 * measured.tolerance_m),
            result.links);
    }
    if (can_simulate && result.obstacle.empty()) {
        rehearse_reshaped_links(scenario, *calibration, simulate, result.links);
    }
    return result;
}

}  // namespace securend::controller
