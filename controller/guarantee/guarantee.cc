// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/guarantee/guarantee.h"

#include "calibration/calibrated_node.h"
#include "calibration/rates.h"
#include "common/quantity_text.h"
#include "controller/guarantee/first_copies.h"
#include "controller/guarantee/gps_error.h"
#include "controller/guarantee/reshaping.h"
#include "controller/guarantee/setting_errors.h"
#include "protocol/hopping.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using calibration::RadioCalibration;
using protocol::Method;
using scenario::Scenario;

/// The most that the search for attacks has gained, rounded up. docs/figures.md has its
/// results.
constexpr ReshapingAllowance kWithoutShapeCheck{16.0, 60.0, 20.0};
constexpr ReshapingAllowance kWithShapeCheck{2.5, 60.0, 20.0};

/// The search ran behind an X310's filters, which ring 12 samples ahead of a pulse. Those of an
/// AD9361 ring 32 ahead, so on any other model a relay is taken to gain all of the difference.
constexpr double kLongerRingingSamples = 20.0;

/// The search for attacks had a shape threshold this tight. A bench with a weaker signal or more
/// multipath sets a looser one, and then earns no smaller allowance.
constexpr double kLoosestShapeThreshold_db = -30.0;

/// A real receiver's amplifier may saturate before its converter clips. Just short of the point at
/// which a frame is refused as overdriven, that reads this much early, and a relay sets the level.
constexpr double kSaturationAllowanceSamples = 0.04;

/// A node holds four standard errors against its limit, so it can promise no more than this.
constexpr double kMostCatchProbability = 0.99996;

double catch_probability_of(const RadioCalibration& calibration) {
    return std::min(calibration.catch_probability, kMostCatchProbability);
}

ReshapingAllowance allowance_for(const RadioCalibration* calibration, bool check_shape) {
    if (calibration == nullptr) {
        return reshaping_allowance(false);
    }
    if (check_shape && calibration->shape &&
        calibration->shape->threshold_db <= kLoosestShapeThreshold_db) {
        return reshaping_allowance(true);
    }
    ReshapingAllowance allowance = reshaping_allowance(false);
    if (std::ranges::any_of(calibration->radios, [](const calibration::CalibratedRadio& radio) {
            return !radio.setting.model.starts_with("X3");
        })) {
        allowance.samples += kLongerRingingSamples;
    }
    return allowance;
}

/// A radio may have rounded the rate that it was asked for, and the calibration has the true one.
double sample_s_of(const RadioCalibration& calibration, double asked_rate_hz) {
    double rate_hz = asked_rate_hz;
    for (const calibration::CalibratedRadio& radio : calibration.radios) {
        rate_hz = std::min(rate_hz, radio.setting.sample_rate_hz);
    }
    return 1.0 / rate_hz;
}

/// The most by which a pair's calibrated delay exceeds what its radios' own echoes explain. A
/// reflection may have been taken for hardware delay, and would then shorten every range. A virtual
/// bench has no reflection that its scenario does not state.
double unexplained_delay_s(const RadioCalibration& calibration) {
    const auto echo_ns = [&](const std::string& name) {
        const auto radio =
            std::ranges::find(calibration.radios, name, &calibration::CalibratedRadio::name);
        return radio == calibration.radios.end() ? std::nullopt : radio->echo_ns;
    };
    double most_ns = 0.0;
    for (const calibration::CalibratedPair& pair : calibration.pairs) {
        const std::optional<double> from_ns = echo_ns(pair.from);
        const std::optional<double> to_ns = echo_ns(pair.to);
        if (!calibration.virtual_radios && !pair.one_way && from_ns && to_ns) {
            most_ns = std::max(most_ns, pair.delay_ns - (*from_ns + *to_ns) / 2.0);
        }
    }
    return most_ns * 1e-9;
}

std::string doubt_about_evidence(const Scenario& scenario, const Evidence& evidence) {
    if (evidence.calibration == nullptr) {
        return "there is no calibration, so nothing is accepted";
    }
    const std::vector<std::string> differences =
        !evidence.calibration_differences.empty()
            ? evidence.calibration_differences
            : calibration::differences(*evidence.calibration, use_of(scenario));
    if (!differences.empty()) {
        return "the calibration does not fit, so nothing is accepted: " + differences.front();
    }
    if (scenario.calibration && has_start_delays(scenario)) {
        return "a radio's delay differs at each start, and the calibration is from an earlier one";
    }
    return doubt_about(*evidence.calibration);
}

/// These are the faults that docs/hardware.md lists as not always seen.
std::string doubt_about_faults(const Scenario& scenario) {
    const bool beacons = scenario.policy().method() == Method::one_way;
    const auto fault = std::ranges::find_if(scenario.air.faults, [&](const scenario::Fault& one) {
        return one.kind == air::FaultKind::hardware_delay ||
               one.kind == air::FaultKind::lost_lock ||
               (beacons && one.kind == air::FaultKind::pps_offset);
    });
    if (fault != scenario.air.faults.end()) {
        return fmt::format("a fault moves the {} of {}'s radio, and a node cannot always see that",
                           fault->kind == air::FaultKind::hardware_delay ? "delay" : "clock",
                           fault->radio);
    }
    return scenario.air.random_faults_per_s > 0.0 ? "random faults move the radios' clocks and "
                                                    "delays, and a node cannot always see that"
                                                  : "";
}

std::string doubt_about_nodes(const Scenario& scenario) {
    const protocol::Policy policy = scenario.policy();
    for (const scenario::Node& node : scenario.nodes) {
        const std::string& kind = scenario.protocol_of(node);
        if (node.insider) {
            return node.name + " is an insider, and can sign any place and time";
        }
        // A node that runs another protocol by itself finds nobody whose signature it takes.
        if (kind != scenario.protocol.kind &&
            std::ranges::count(scenario.nodes, node.protocol, &scenario::Node::protocol) > 1) {
            return fmt::format("some nodes run {} among themselves", kind);
        }
    }
    if (policy.method() != Method::double_sided && !scenario.clocks_synchronised()) {
        return policy.method() == Method::one_way
                   ? "beacons need synchronised clocks, and these run free"
                   : "the clocks run free, and without double_sided their drift moves every "
                     "distance";
    }
    if (policy.kind->signs_location && scenario.has_moving_nodes() &&
        scenario.adversary_speed_m_s() > policy.propagation_speed_m_s) {
        return "the adversary's channel is the faster one, and gains more as the nodes move apart";
    }
    return "";
}

std::vector<Condition> conditions_of(const Scenario& scenario, const SettingErrors& errors,
                                     const Guarantee& guarantee) {
    const protocol::Policy policy = scenario.policy();
    const double delay_s = guarantee.relay_delay_s.value_or(HUGE_VAL);
    const std::string has =
        std::isinf(delay_s) ? "there is no relay" : "it is " + format_duration(delay_s);
    const bool beacons = policy.method() == Method::one_way;
    std::vector<Condition> all;
    if (policy.kind->signs_location) {
        const double ratio = scenario.adversary_speed_m_s() / policy.propagation_speed_m_s;
        const bool on_gps = std::ranges::any_of(scenario.nodes, &scenario::Node::uses_fixes);
        const double off_m = errors.unstated_locations_m + guarantee.location_error_m;
        all = {{"relay-delay", delay_s > 0.0, "Δrelay > 0; " + has},
               {"adversary-speed", ratio <= 1.0, fmt::format("v_adv = v; it is {:.3g} v", ratio)},
               {"accurate-locations", off_m == 0.0,
                fmt::format("locations are exact; two are off by up to {:.2f} m{}", off_m,
                            on_gps ? ", and by more if GPS is spoofed" : "")}};
    } else {
        const double needed_s = (beacons ? 1 : 2) * policy.range_m / policy.propagation_speed_m_s;
        all = {{"relay-delay", delay_s >= needed_s,
                fmt::format("Δrelay ≥ {}R/v = {}; {}", beacons ? "" : "2",
                            format_duration(needed_s), has)}};
    }
    if (policy.method() != Method::double_sided) {
        const bool known = scenario.clocks_synchronised();
        all.push_back(
            {"accurate-clocks", known && errors.clocks_m == 0.0,
             fmt::format("clocks {}; {}", beacons ? "agree" : "run alike",
                         known ? fmt::format("they shorten by up to {:.2f} m", errors.clocks_m)
                               : "these run free")});
    }
    const bool insider = std::ranges::any_of(
        scenario.nodes, [](const scenario::Node& node) { return node.insider.has_value(); });
    all.push_back(
        {"correct-nodes", !insider,
         std::string("every node is correct") + (insider ? "; there is an insider" : "")});
    const std::string& reshaped_by = guarantee.reshaped_by;
    all.push_back({"atomic-messages", reshaped_by.empty(),
                   "relays only forward" + (reshaped_by.empty() ? "" : "; " + reshaped_by)});
    const auto& spot = guarantee.blind_spot();
    all.push_back({"no-tolerance", guarantee.nd1,
                   spot ? fmt::format("Δrelay > the blind spot, {}; {}",
                                      format_duration(spot->any_frame_s), has)
                        : "Δrelay > the blind spot; none can be stated"});
    return all;
}

/// Fills in the errors, and both blind spots unless the protocol has none.
void add_figures(Scenario scenario, const RadioCalibration& calibration,
                 const SettingErrors& errors, Guarantee& guarantee) {
    adopt_tolerances(calibration, scenario);
    const protocol::Policy policy = scenario.policy();
    guarantee.tolerance_m = policy.tolerance_m;
    const double speed_m_s = policy.propagation_speed_m_s;
    const double sample_m = speed_m_s * sample_s_of(calibration, scenario.radio.sample_rate_hz);
    const bool has_rooms = calibration.site || scenario.air.room ||
                           std::ranges::any_of(scenario.air.links, [](const scenario::Link& link) {
                               return link.taps_file.has_value();
                           });
    // An outsider chooses where its relay stands. So a site that never read early earns no credit,
    // and one that read earlier than the allowance counts in full.
    const double room_m = std::max(
        has_rooms ? kRoomAllowanceSamples * sample_m : 0.0,
        calibration.site ? calibration.site->earliness_m(calibration.catch_probability) : 0.0);

    guarantee.catch_probability = catch_probability_of(calibration);
    // The calibrated error is one of time, so it is more metres where signals are faster than on
    // the bench.
    guarantee.measurement_error_m =
        counted_error_m(calibration, policy) *
            std::max(1.0, speed_m_s / calibration.propagation_speed_m_s) +
        speed_m_s * unexplained_delay_s(calibration) +
        (calibration.virtual_radios ? 0.0 : kSaturationAllowanceSamples * sample_m);
    const double more_drift_s =
        std::max(0.0, stated_drift_s(scenario) - 1e-9 * calibration.drift_ns.value_or(0.0));
    // A joined range can be shorter than every hop's, but only if the hops show more than one path.
    // Rooms, interference and relays that reshape can each make them do so.
    const double hopping_m =
        scenario.radio.hop_span_hz ? protocol::kHopAllowanceSamples * sample_m : 0.0;
    const double ambient_hopping_m = has_rooms || scenario.has_interference() ? hopping_m : 0.0;
    // Stated errors count twice: they widen the tolerance, and the locations may be that far off.
    guarantee.setting_error_m = errors.clocks_m + speed_m_s * more_drift_s +
                                errors.unstated_locations_m + 2.0 * guarantee.location_error_m +
                                room_m + ambient_hopping_m;

    const double head_start_s =
        policy.kind->signs_location
            ? scenario.longest_link_m() *
                  std::max(0.0, 1.0 / speed_m_s - 1.0 / scenario.adversary_speed_m_s())
            : 0.0;
    const double error_m = guarantee.measurement_error_m + guarantee.setting_error_m;
    guarantee.forwarding = protocol::blind_spot(policy, error_m, head_start_s);
    guarantee.reshaping = protocol::blind_spot(
        policy, error_m + guarantee.allowance.samples * sample_m + hopping_m - ambient_hopping_m,
        head_start_s);
}

}  // namespace

std::string method_name(protocol::Method method) {
    return calibration::name_in_file(method);
}

calibration::Use use_of(const scenario::Scenario& scenario, Testbed* testbed) {
    calibration::Use use{.method = method_name(scenario.policy().method()),
                         .ranging_chips = scenario.radio.waveform.ranging_chips,
                         .exchanges_per_decision = scenario.policy().exchanges_per_decision,
                         .check_shape = scenario.radio.check_shape,
                         .hop_span_hz = scenario.radio.hop_span_hz.value_or(0.0),
                         .hops = scenario.hop_carriers_hz(scenario.radio.sample_rate_hz).size()};
    for (std::size_t i = 0; testbed != nullptr && i < scenario.nodes.size(); ++i) {
        use.radios.emplace_back(scenario.nodes[i].name, testbed->stations()[i]->radio());
    }
    return use;
}

void adopt_tolerances(const RadioCalibration& calibration, Scenario& scenario) {
    scenario::ProtocolSection& rules = scenario.protocol;
    if (rules.tolerance_m) {
        return;
    }
    const auto [short_m, long_m] = tolerances_for(calibration, scenario.policy());
    rules.tolerance_m = long_m + gps_error_m(scenario);
    if (calibration.site && !rules.short_tolerance_m) {
        rules.short_tolerance_m = short_m + gps_error_m(scenario);
    }
}

std::optional<double> paper_limit_s(const scenario::Scenario& scenario) {
    protocol::Policy exact = scenario.policy();
    exact.tolerance_m = 0.0;
    exact.double_sided = false;
    exact.group_slot_s.reset();
    const auto spot = protocol::blind_spot(exact, 0.0, 0.0);
    return spot ? std::optional(spot->one_direction_s) : std::nullopt;
}

ReshapingAllowance reshaping_allowance(bool check_shape) {
    return check_shape ? kWithShapeCheck : kWithoutShapeCheck;
}

std::string doubt_about(const RadioCalibration& calibration) {
    if (!calibration.virtual_radios && !calibration.shape) {
        return "the calibration holds no frequency responses, so its delays depend on the SNR";
    }
    // Multipath on the bench stands among the notes, also in the files that users have kept.
    const auto multipath = std::ranges::find_if(calibration.notes, [](const std::string& note) {
        return note.find("has multipath") != std::string::npos;
    });
    if (calibration.warnings.empty() && multipath == calibration.notes.end()) {
        return "";
    }
    const std::string& first =
        calibration.warnings.empty() ? *multipath : calibration.warnings.front();
    return "the calibration is in doubt: " +
           first.substr(0, std::min(first.find(". "), first.find_last_not_of('.') + 1));
}

double counted_error_m(const RadioCalibration& calibration, const std::string& method) {
    const calibration::MethodCalibration& errors = calibration.methods.at(method);
    // An outsider can add noise of up to a quarter of the allowance before a node's limit begins to
    // tighten. The calibrated error may have other causes than noise, so the two add in power.
    const double sigmas =
        calibration::normal_exceeded_with(1.0 - catch_probability_of(calibration));
    // The drift that the calibrated error includes is a bias, and adds as it is.
    const double drift_m =
        std::min(errors.short_error_m,
                 calibration.drift_ns.value_or(0.0) * 1e-9 * calibration.propagation_speed_m_s);
    return drift_m +
           std::hypot(errors.short_error_m - drift_m, sigmas * noise_allowance_m(errors) / 4.0);
}

double counted_error_m(const RadioCalibration& calibration, const protocol::Policy& policy) {
    return counted_error_m(calibration, method_name(policy.method())) *
           (1.0 + policy.extra_error_share());
}

double reshaping_blind_spot_ns(const RadioCalibration& calibration,
                               const calibration::CaughtRelay& caught, bool check_shape) {
    const double least_weight = caught.method == method_name(Method::one_way)   ? 1.0
                                : caught.method == method_name(Method::two_way) ? 0.5
                                                                                : 0.25;
    return caught.any_frame_ns + 1e9 * allowance_for(&calibration, check_shape).samples *
                                     sample_s_of(calibration, HUGE_VAL) / least_weight;
}

Guarantee guarantee_of(const Scenario& scenario, const Evidence& evidence) {
    Guarantee guarantee{
        .protocol = scenario.protocol.kind,
        .allowance = allowance_for(evidence.calibration, scenario.radio.check_shape),
        .tolerance_m = scenario.protocol.tolerance_m.value_or(0.0),
        .location_error_m = evidence.location_error_m.value_or(widest_location_error_m(scenario))};
    if (const double delay_s = least_relay_delay_s(scenario); std::isfinite(delay_s)) {
        guarantee.relay_delay_s = delay_s;
    }
    const protocol::Policy policy = scenario.policy();
    if (std::isinf(policy.kind->accepted_band(policy, 0.0).longest_m)) {
        guarantee.withheld = guarantee.protocol + " checks no distance";
        guarantee.conditions = {{"secure-protocol", false, guarantee.withheld}};
        return guarantee;
    }

    const Reshaping reshaping = reshaping_in(scenario, guarantee.allowance);
    const SettingErrors errors = setting_errors(scenario);
    guarantee.reshaped_by = reshaping.cause;
    if (evidence.calibration != nullptr &&
        evidence.calibration->methods.contains(method_name(policy.method()))) {
        add_figures(scenario, *evidence.calibration, errors, guarantee);
    }
    for (const std::string& doubt :
         {doubt_about_nodes(scenario), doubt_about_evidence(scenario, evidence),
          doubt_about_faults(scenario), reshaping.excess,
          std::string(guarantee.blind_spot() ? ""
                                             : "the errors are longer than the reply delay")}) {
        if (guarantee.withheld.empty() && !doubt.empty()) {
            guarantee.withheld = doubt;
            guarantee.forwarding = guarantee.reshaping = std::nullopt;
        }
    }

    const auto outside = [&](const std::optional<protocol::BlindSpot>& spot) {
        return spot && guarantee.relay_delay_s.value_or(HUGE_VAL) > spot->any_frame_s;
    };
    guarantee.nd1 = outside(guarantee.blind_spot());
    guarantee.nd1_if_links_change =
        guarantee.nd1 && (!reshaping.if_links_change || outside(guarantee.reshaping));
    guarantee.conditions = conditions_of(scenario, errors, guarantee);
    return guarantee;
}

}  // namespace securend::controller
