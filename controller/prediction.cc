// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/prediction.h"

#include "common/quantity_text.h"
#include "controller/first_copies.h"
#include "controller/gps_error.h"
#include "controller/location/locator.h"
#include "controller/node_errors.h"
#include "controller/node_settings.h"
#include "controller/scenario/places.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using protocol::distance_between;
using protocol::Method;
using scenario::Scenario;
using Outcome = LinkForecast::Outcome;

double clock_ahead_s(const scenario::Node& node) {
    return node.errors ? node.errors->clock_ns * 1e-9 : 0.0;
}

double free_ppm(const scenario::Node& node) {
    return node.device.reference() == air::ClockKind::free && node.device.simulated
               ? node.device.simulated->clock_ppm
               : 0.0;
}

/// What the paper's three frames add to the time of flight on free clocks.
double drift_s(const Scenario& scenario, const scenario::Node& verifier,
               const scenario::Node& peer) {
    return (free_ppm(verifier) - free_ppm(peer)) * 1e-6 * scenario.policy().reply_delay_s / 2.0;
}

/// How far a node's stated location may be from the true one during a round.
double location_error_m(const Scenario& scenario, const scenario::Node& node) {
    const protocol::Policy policy = scenario.policy();
    const auto nodes = static_cast<double>(scenario.nodes.size());
    // An exchange takes 4Δ or so, unless it times out.
    const double round_s = nodes * (nodes - 1.0) *
                           static_cast<double>(policy.exchanges_per_decision) *
                           (policy.timeout_s + 2.0 * policy.reply_delay_s);
    const scenario::NodeErrors errors = node.errors.value_or(scenario::NodeErrors{});
    const double off_m = distance_between({}, errors.location_m);
    const double speed_m_s = distance_between({}, node.velocity_m_s());
    if (!node.uses_fixes()) {
        return std::max(node.position_error_m,
                        off_m + speed_m_s * (errors.location_age_s + round_s));
    }
    const scenario::LocationSection& limits = scenario.location;
    const double too_fast_m_s = speed_m_s - node.max_speed_m_s.value_or(limits.max_speed_m_s);
    return limits.max_error_m + off_m +
           std::max(0.0, too_fast_m_s) * (limits.max_age_s + decision_span_s(policy));
}

/// The most that a node's fix can add to the error that it states.
double fix_limit_m(const Scenario& scenario, const scenario::Node& node) {
    return node.uses_fixes() ? scenario.location.max_error_m - node.position_error_m : 0.0;
}

/// The most by which the scenario's errors shorten a distance or lengthen its limit, over all
/// pairs.
struct SettingErrors {
    double clocks_m = 0.0;
    double locations_m = 0.0;
};

SettingErrors setting_errors(const Scenario& scenario) {
    const protocol::Policy policy = scenario.policy();
    const auto gps_error_s = [](const scenario::Node& node) {
        return node.device.reference() == air::ClockKind::gpsdo ? kGpsTimeError_s : 0.0;
    };
    SettingErrors worst;
    for (const scenario::Node& one : scenario.nodes) {
        for (const scenario::Node& other : scenario.nodes) {
            if (&one == &other) {
                continue;
            }
            double clocks_s = 0.0;
            if (policy.method() == Method::one_way) {
                clocks_s = clock_ahead_s(one) - clock_ahead_s(other) + gps_error_s(one) +
                           gps_error_s(other);
            } else if (policy.method() == Method::two_way) {
                clocks_s = drift_s(scenario, one, other);
            }
            worst.clocks_m = std::max(worst.clocks_m, clocks_s * policy.propagation_speed_m_s);
            if (policy.kind->signs_location) {
                worst.locations_m =
                    std::max(worst.locations_m,
                             location_error_m(scenario, one) + location_error_m(scenario, other));
            }
        }
    }
    return worst;
}

std::vector<Condition> conditions_of(const Scenario& scenario, const SettingErrors& errors,
                                     const std::optional<protocol::BlindSpot>& spot) {
    const protocol::Policy policy = scenario.policy();
    const double delay_s = least_relay_delay_s(scenario);
    const std::string has =
        std::isinf(delay_s) ? "there is no relay" : "it is " + format_duration(delay_s);
    const bool beacons = policy.method() == Method::one_way;
    std::vector<Condition> all;
    if (policy.kind->signs_location) {
        const double ratio = scenario.adversary_speed_m_s() / policy.propagation_speed_m_s;
        const bool on_gps = std::ranges::any_of(scenario.nodes, &scenario::Node::uses_fixes);
        all = {{"relay-delay", delay_s > 0.0, "Δrelay > 0; " + has},
               {"adversary-speed", ratio <= 1.0, fmt::format("v_adv = v; it is {:.3g} v", ratio)},
               {"accurate-locations", errors.locations_m == 0.0,
                fmt::format("locations are exact; two are off by up to {:.2f} m{}",
                            errors.locations_m, on_gps ? ", and by more if GPS is spoofed" : "")}};
    } else {
        const double needed_s = (beacons ? 1 : 2) * policy.range_m / policy.propagation_speed_m_s;
        all = {{"relay-delay", delay_s >= needed_s,
                fmt::format("Δrelay ≥ {}R/v = {}; {}", beacons ? "" : "2",
                            format_duration(needed_s), has)}};
    }
    if (policy.method() != Method::double_sided) {
        const bool drift_known = beacons || scenario.is_virtual() || scenario.clocks_synchronised();
        all.push_back({"accurate-clocks", drift_known && errors.clocks_m == 0.0,
                       fmt::format("clocks {}; {}", beacons ? "agree" : "run alike",
                                   drift_known ? fmt::format("they shorten by up to {:.2f} m",
                                                             errors.clocks_m)
                                               : "these run free")});
    }
    const auto insiders = std::ranges::count_if(
        scenario.nodes, [](const scenario::Node& node) { return node.insider.has_value(); });
    all.push_back(
        {"correct-nodes", insiders == 0,
         insiders == 0 ? "every node is correct" : "every node is correct; there is an insider"});
    all.push_back({"no-tolerance", spot && delay_s > spot->any_frame_s,
                   spot ? fmt::format("Δrelay > the blind spot, {}; {}",
                                      format_duration(spot->any_frame_s), has)
                        : "no relay is sure to be caught"});
    return all;
}

class LinkForecaster {
public:
    LinkForecaster(const Scenario& scenario, double error_m)
        : scenario_(scenario), policy_(scenario.policy()), error_m_(error_m) {
        if (policy_.method() == Method::one_way) {
            frames_ = {{first_copies(scenario, "beacon"), false, 1.0}};
            return;
        }
        const bool three = policy_.method() == Method::double_sided;
        frames_ = {{first_copies(scenario, "challenge"), true, three ? 0.25 : 0.5},
                   {first_copies(scenario, "response"), false, 0.5},
                   {first_copies(scenario, "authenticator"), false, 0.0}};
        if (three) {
            frames_.push_back({first_copies(scenario, "final"), true, 0.25});
        }
    }

    LinkForecast between(std::size_t verifier, std::size_t peer) const {
        const scenario::Node& near = scenario_.nodes[verifier];
        const scenario::Node& far = scenario_.nodes[peer];
        LinkForecast link{.verifier = near.name, .peer = far.name, .neighbors = true};
        double flight_s = policy_.method() == Method::two_way ? drift_s(scenario_, near, far) : 0.0;
        double relayed_weight = 0.0;
        double total_s = 0.0;
        for (const FrameRole& frame : frames_) {
            const Path& path =
                frame.outward ? frame.paths[verifier][peer] : frame.paths[peer][verifier];
            const scenario::Node& sender = frame.outward ? near : far;
            const double early_s = sender.insider ? sender.insider->early_ns * 1e-9 : 0.0;
            flight_s +=
                frame.weight * (path.delay_s - early_s + clock_ahead_s(frame.outward ? far : near) -
                                clock_ahead_s(sender));
            total_s += path.delay_s;
            relayed_weight += path.relayed ? frame.weight : 0.0;
            link.neighbors = link.neighbors && path.link_up;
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
        if (link.relayed && std::isfinite(band.longest_m)) {
            link.edge_s = least_relay_delay_s(scenario_) +
                          (band.longest_m + widening_m + doubt_m - *link.distance_m) /
                              (relayed_weight * policy_.propagation_speed_m_s);
        }
        return link;
    }

private:
    struct FrameRole {
        Paths paths;
        /// From the verifier to the peer.
        bool outward;
        /// In the time of flight.
        double weight;
    };

    const Scenario& scenario_;
    protocol::Policy policy_;
    double error_m_;
    std::vector<FrameRole> frames_;
};

/// A beacon that reads short one way and long the other shows a clock's offset, and gives nothing.
void void_where_clocks_disagree(const Scenario& scenario, double clock_error_m,
                                std::vector<LinkForecast>& links) {
    const std::size_t others = scenario.nodes.size() - 1;
    for (std::size_t one = 0; one < others; ++one) {
        for (std::size_t other = one + 1; other <= others; ++other) {
            LinkForecast& there = links[one * others + other - 1];
            LinkForecast& back = links[other * others + one];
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

Forecast forecast(const Scenario& given, const calibration::RadioCalibration* calibration) {
    Scenario scenario = given;
    for (std::size_t node = 0; node < scenario.nodes.size(); ++node) {
        scenario::require_position(scenario, node, "a forecast");
    }
    const Method method = scenario.policy().method();
    Forecast result{.protocol = scenario.protocol.kind};
    if (method == Method::one_way && !scenario.clocks_synchronised()) {
        result.obstacle = "it needs synchronised clocks, and these run free";
        return result;
    }
    calibration::MethodCalibration measured;
    if (calibration != nullptr && calibration->methods.contains(method_name(method))) {
        measured = calibration->methods.at(method_name(method));
    } else {
        result.obstacle = "it accepts nothing until there is a calibration for " +
                          method_name(method) + " ranging; until then, no error is counted";
    }
    result.tolerance_m =
        scenario.protocol.tolerance_m.value_or(measured.tolerance_m + gps_error_m(scenario));
    scenario.protocol.tolerance_m = result.tolerance_m;
    const protocol::Policy policy = scenario.policy();

    const SettingErrors errors = setting_errors(scenario);
    result.measurement_error_m = measured.short_error_m;
    result.setting_error_m =
        errors.clocks_m + errors.locations_m + widest_location_error_m(scenario);
    if (method != Method::two_way || scenario.is_virtual() || scenario.clocks_synchronised()) {
        result.blind_spot =
            protocol::blind_spot(policy, result.measurement_error_m + result.setting_error_m, 0.0);
    }
    if (result.blind_spot && policy.kind->signs_location) {
        const double gain_s =
            scenario.longest_link_m() * std::max(0.0, 1.0 / policy.propagation_speed_m_s -
                                                          1.0 / scenario.adversary_speed_m_s());
        result.blind_spot->every_frame_s += gain_s;
        result.blind_spot->one_direction_s += gain_s;
        result.blind_spot->any_frame_s += gain_s;
    }
    if (scenario.protocol.kind == "naive") {
        result.conditions = {{"secure-protocol", false, "naive checks no distance"}};
    } else {
        result.conditions = conditions_of(scenario, errors, result.blind_spot);
        result.nd1_guaranteed = std::ranges::all_of(result.conditions, [](const Condition& one) {
            return one.holds || (one.name != "no-tolerance" && one.name != "correct-nodes");
        });
    }

    const LinkForecaster forecaster(scenario, measured.short_error_m);
    for (std::size_t verifier = 0; verifier < scenario.nodes.size(); ++verifier) {
        for (std::size_t peer = 0; peer < scenario.nodes.size(); ++peer) {
            if (peer != verifier) {
                result.links.push_back(forecaster.between(verifier, peer));
            }
        }
    }
    if (method == Method::one_way) {
        void_where_clocks_disagree(
            scenario, std::max(result.tolerance_m, 2.0 * measured.tolerance_m), result.links);
    }
    return result;
}

}  // namespace securend::controller
