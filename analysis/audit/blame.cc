// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/blame.h"

#include "common/quantity_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::audit {
namespace {

/// The budget splits an exchange's distance into its causes, by the air's truth.
struct ErrorBudget {
    /// Relayed frames make up this share of the time of flight, and this is their least Δrelay.
    double relayed_weight = 0.0;
    double relay_delay_s = std::numeric_limits<double>::infinity();
    bool merged = false;
    /// This says how a relay reshaped one of the timed frames. It is empty if none did.
    std::string reshaping;
    /// The clocks and the calibration add the first error, and the receivers' estimates the second.
    double clock_error_m = 0.0;
    double arrival_error_m = 0.0;
    /// This part of `clock_error_m` comes from radios whose delay is not the calibrated one.
    double calibration_error_m = 0.0;
    /// This is the distance between the stated locations, less the true one.
    double location_error_m = 0.0;
    double true_distance_m = 0.0;
};

std::string reshaping_of(const ArrivalFit& fit) {
    if (fit.reshaper != nullptr) {
        return fit.reshaper->guesses_chips ? "a relay guesses ranging chips"
                                           : "a relay filters the signal";
    }
    return fit.relayed_copies > 0 && fit.copies > 1
               ? fmt::format("{} copies of a frame add up to a filter", fit.copies)
               : "";
}

/// Returns how much longer a radio's transmit and receive delays are than its node believes. An
/// offset of its clock adds to one what it takes from the other, and so cancels.
double loop_error_s(const History& history, const Event& event) {
    return history.true_s(event, event.time, true) - history.true_s(event, event.time, false);
}

/// Returns nothing if a timed frame was received from nowhere.
std::optional<ErrorBudget> error_budget_of(const History& history, const Verification& verification,
                                           const Exchange& exchange) {
    const Setting& setting = *verification.setting;
    const std::span<const Leg> legs = exchange.timed_legs();
    ErrorBudget budget;
    std::vector<double> as_timed_s;
    std::vector<double> as_flown_s;
    for (const Leg& leg : legs) {
        const ArrivalFit fit = leg.heard == nullptr ? ArrivalFit{} : history.fit(*leg.heard);
        if (fit.sent == nullptr) {
            return std::nullopt;
        }
        const double weight = exchange.weight_of(static_cast<std::size_t>(&leg - legs.data()));
        budget.calibration_error_m +=
            setting.speed_m_s * weight *
            (loop_error_s(history, *leg.sent) + loop_error_s(history, *leg.heard)) / 2.0;
        if (budget.reshaping.empty()) {
            budget.reshaping = reshaping_of(fit);
        }
        if (fit.sent != leg.sent) {
            budget.relayed_weight += weight;
            budget.relay_delay_s =
                std::min(budget.relay_delay_s, history.party(*fit.sent).relay_delay_s);
        }
        budget.merged = budget.merged || fit.merged;
        as_timed_s.push_back(history.true_s(*leg.heard) - history.true_s(*leg.sent));
        as_flown_s.push_back(as_timed_s.back() - fit.error_s);
    }
    const double timed_m = setting.speed_m_s * exchange.time_of_flight_s(as_timed_s);
    budget.clock_error_m = *exchange.distance_m - timed_m;
    budget.arrival_error_m = timed_m - setting.speed_m_s * exchange.time_of_flight_s(as_flown_s);
    // Unequal weights add up to 1 only to within their rounding.
    budget.relayed_weight = budget.relayed_weight > 1.0 - 1e-9 ? 1.0 : budget.relayed_weight;
    budget.true_distance_m = setting.distance_m(verification.verifier, verification.peer,
                                                history.true_s(*legs[legs.size() / 2].sent));
    if (uses_locations(verification.protocol())) {
        budget.location_error_m = exchange.location_distance_m - budget.true_distance_m;
    }
    return budget;
}

Assumption blame_reshaping(const std::string& how, double early_s) {
    return {"atomic-messages",
            early_s > 0.0
                ? fmt::format("{} and gained {}, which the paper's section 5.1 counts as a "
                              "negative Δrelay",
                              how, format_duration(early_s))
                : fmt::format("{} and made it {} late", how, format_duration(-early_s))};
}

std::string off_text(double error_m) {
    return format_length(std::abs(error_m)) + (error_m < 0.0 ? " too short" : " too long");
}

/// Blames the larger of the two errors that pull a distance in the direction of `sign`.
Assumption blame_measurement(const Setting& setting, const ErrorBudget& budget, double sign) {
    if (sign * budget.clock_error_m > sign * budget.arrival_error_m) {
        // A delay that changes between a frame's sending and its arrival shows only half its size.
        const bool is_calibration =
            sign * budget.calibration_error_m > 0.4 * sign * budget.clock_error_m;
        if (is_calibration) {
            return {"accurate-calibration",
                    "the radios' delays are not the calibrated ones, which makes the distance " +
                        off_text(budget.clock_error_m)};
        }
        return {"accurate-clocks",
                "the clocks make the distance " + off_text(budget.clock_error_m)};
    }
    if (sign < 0.0 && !budget.reshaping.empty()) {
        return blame_reshaping(budget.reshaping, -budget.arrival_error_m / setting.speed_m_s);
    }
    return {"accurate-arrivals",
            fmt::format(
                "{} the distance {}",
                budget.merged ? "paths that the receiver cannot tell apart make" : "noise makes",
                off_text(budget.arrival_error_m))};
}

Assumption blame_locations(const ErrorBudget& budget) {
    return {"accurate-locations",
            "the distance between the stated locations is " + off_text(budget.location_error_m)};
}

/// Tests the theorem's condition on Δrelay, first as the paper has it and then with the tolerance.
Assumptions blame_relay_delay(const Verification& verification, double delay_s, double weight) {
    const Setting& setting = *verification.setting;
    const double range_m = uses_locations(verification.protocol()) ? 0.0 : setting.range_m;
    const auto needed_s = [&](double slack_m) {
        const double slack_s = slack_m / setting.speed_m_s;
        // One outer frame of three weighs a little under its quarter.
        return weight == 0.25
                   ? 4.0 * slack_s / std::max(1e-9, 1.0 - slack_s / setting.reply_delay_s)
                   : slack_s / weight;
    };
    if (delay_s <= 0.0 || delay_s < needed_s(range_m)) {
        // The paper's 2R/v for challenge-response is for a relay of one direction.
        const bool both_ways = weight == 1.0 && !uses_beacons(verification.protocol());
        return {{"relay-delay",
                 range_m > 0.0
                     ? fmt::format("Δrelay is {}, and {} needs {}R/v = {}{}",
                                   format_duration(delay_s), name_of(verification.protocol()),
                                   weight == 1.0 ? "" : fmt::format("{:.3g}", 1 / weight),
                                   format_duration(needed_s(range_m)),
                                   both_ways ? " against a relay of both directions" : "")
                     : fmt::format("Δrelay is {}, and must be above 0", format_duration(delay_s))}};
    }
    const double error_m =
        setting.short_error_m * std::sqrt(static_cast<double>(setting.exchanges_per_decision)) +
        setting.hop_allowance_m;
    // The locations' stated errors widen the tolerance, and the locations may be that far off too.
    const double widening_m = verification.exchanges.front().location_error_m;
    const double blind_s = needed_s(range_m + setting.tolerance_m + 2.0 * widening_m + error_m);
    if (delay_s <= blind_s) {
        return {{"no-tolerance",
                 fmt::format("Δrelay is {}, inside the blind spot of {} that a tolerance of "
                             "{:.3g} m opens",
                             format_duration(delay_s), format_duration(blind_s),
                             setting.tolerance_m + widening_m)}};
    }
    return {};
}

/// Real radios give no true times, so the relays that the scenario declares stand in.
Assumptions blame_unseen_relay(const Verification& verification, const Exchange& exchange) {
    // A group round declares a direction by the middle frame, and the others by their first too.
    const double least_weight = exchange.weight_of(verification.setting->group_slot_s ? 1 : 0);
    Assumptions failed =
        blame_relay_delay(verification, verification.setting->relay_delay_s(), least_weight);
    if (failed.empty()) {
        failed.push_back({"known-setting",
                          "the link is not down as declared, or a location, a clock or an "
                          "adversary is not as the scenario says; this run cannot tell which"});
    }
    return failed;
}

Assumptions blame_broken_exchange(const History& history, const Verification& verification,
                                  const Exchange& exchange) {
    for (const Leg& leg : exchange.legs) {
        if (leg.heard == nullptr) {
            return blame_loss(history, {leg.sent, history.true_s(*leg.sent)}, leg.receiver);
        }
    }
    if (exchange.out_of_turn) {
        return {{"link-up",
                 "a frame came only as a relay's late copy, or after another that took its place"}};
    }
    if (!exchange.legs.empty()) {
        const Leg& last = exchange.legs.back();
        if (last.heard->logged_s - exchange.start->logged_s >= verification.setting->timeout_s ||
            last.heard->round != verification.round) {
            return {{"link-up", "only a relay's copies got through, and the exchange timed out"}};
        }
        if (history.sending_during(
                *last.heard, last.heard->time + verification.setting->reply_delay_s) != nullptr) {
            return {{"link-up", history.name(last.receiver) +
                                    "'s transmitter was taken when its answer was due"}};
        }
    }
    return {};
}

Assumptions blame_wrong_distance(const History& history, const Verification& verification) {
    const Setting& setting = *verification.setting;
    const double expected_m =
        uses_locations(verification.protocol())
            ? verification.exchanges.front().location_distance_m
            : std::clamp(*verification.mean_distance_m(), 0.0, setting.range_m);
    const Exchange& worst = *std::ranges::max_element(
        verification.exchanges, {},
        [&](const auto& one) { return std::abs(*one.distance_m - expected_m); });
    if (!history.has_true_times()) {
        return {{"accurate-arrivals",
                 fmt::format("the distance reads {}; this run cannot tell whether noise, "
                             "multipath, a clock or a location is at fault",
                             format_length(*worst.distance_m))}};
    }
    const std::optional<ErrorBudget> budget = error_budget_of(history, verification, worst);
    if (!budget) {
        return {};
    }
    if (budget->relayed_weight > 0.0 && !budget->merged) {
        return {{"link-up", "a relay's copy of a frame was received, and the direct one was not"}};
    }
    ErrorBudget errors = *budget;
    // Paths after the first, and copies that merge with it, count as an error of the arrival.
    errors.arrival_error_m = *worst.distance_m - errors.clock_error_m - errors.true_distance_m -
                             setting.link(verification.peer, verification.verifier).nlos_m;
    const double measured_error_m = errors.clock_error_m + errors.arrival_error_m;
    if (std::abs(errors.location_error_m) > std::abs(measured_error_m)) {
        return {blame_locations(errors)};
    }
    return {blame_measurement(setting, errors, measured_error_m < 0.0 ? -1.0 : 1.0)};
}

}  // namespace

Assumptions blame_radios(const History& history, Id one, Id other, std::uint64_t round) {
    for (const Id node : {one, other}) {
        if (const Event* fault = history.fault(node, round)) {
            const std::string& reason = history.trace().fault_reasons[fault->reason];
            if (reason == "clocks-disagree") {
                return {{"accurate-clocks", "the two nodes found that their clocks disagree"}};
            }
            if (reason == "no-location") {
                return {{"accurate-locations",
                         history.name(node) + "'s location went stale during an exchange"}};
            }
            if (reason == "host-lost") {
                return {{"link-up", history.name(node) +
                                        "'s host was lost, which counts as the link being down"}};
            }
            if (reason == "reshaped") {
                return {
                    {"calibrated-shape",
                     history.name(node) + " found that a frame did not have the calibrated shape"}};
            }
            if (reason == "too-noisy") {
                return {{"link-up", history.name(node) + " heard too much noise to judge, which "
                                                         "counts as the link being down"}};
            }
            return {{"link-up", fmt::format("{} reported a radio fault ({}), which counts as the "
                                            "link being down",
                                            history.name(node), reason)}};
        }
    }
    for (const Id node : {one, other}) {
        if (history.clock_disturbed(node, round)) {
            return {{"accurate-clocks", fmt::format("the clock or the delay of {}'s radio changed "
                                                    "during the round",
                                                    history.name(node))}};
        }
    }
    return {};
}

Assumptions blame_loss(const History& history, const Copy& copy, Id receiver) {
    const Event& sent = *copy.sent;
    if (Assumptions faults = blame_radios(history, sent.node, receiver, sent.round);
        !faults.empty() && faults.front().name == "link-up") {
        return faults;
    }
    const char* cause = history.setting(sent).interference ? "interference or jamming"
                                                           : "noise, or to another frame";
    if (history.has_true_times() &&
        history.sending_during(sent, receiver, copy.arrival_s) != nullptr) {
        cause = "the receiver's own transmission";
    }
    return {{"link-up",
             fmt::format("{}'s {} was lost to {}; the paper's section 5.1 counts that as the link "
                         "being down",
                         history.name(sent.node), name_of(history.message(sent).type), cause)}};
}

Assumptions blame_arrival(const History& history, const Event& receive, const ArrivalFit& fit) {
    if (fit.sent == nullptr) {
        return {};
    }
    if (const std::string how = reshaping_of(fit); !how.empty()) {
        return {blame_reshaping(how, -fit.error_s)};
    }
    Assumptions failed = blame_radios(history, receive.node, fit.sent->node, fit.sent->round);
    // A relay's events follow from the time that the first sender believed its frame to leave at.
    if (const Event* fresh = history.fresh(history.message(receive).nonce);
        failed.empty() && fresh != nullptr) {
        failed = blame_radios(history, fresh->node, fresh->node, fresh->round);
    }
    if (failed.empty() && fit.merged) {
        failed = {{"accurate-arrivals", "multipath moved the arrival"}};
    }
    if (failed.empty() && history.setting(receive).interference) {
        failed = {{"accurate-arrivals", "interference moved the arrival"}};
    }
    return failed;
}

Assumptions blame_false_neighbor(const History& history, const Verification& verification,
                                 const Exchange& exchange) {
    const Setting& setting = *verification.setting;
    if (verification.protocol() == Protocol::naive) {
        return {{"secure-protocol", "naive checks no distance, and no theorem covers it"}};
    }
    if (!setting.party(verification.peer).is_correct()) {
        return {{"correct-nodes", history.name(verification.peer) +
                                      " is an insider with a valid key, which is outside the "
                                      "guarantee"}};
    }
    if (!history.has_true_times()) {
        return blame_unseen_relay(verification, exchange);
    }
    const std::optional<ErrorBudget> budget = error_budget_of(history, verification, exchange);
    if (!budget || budget->relayed_weight == 0.0) {
        return {};
    }
    Assumptions failed =
        blame_relay_delay(verification, budget->relay_delay_s, budget->relayed_weight);
    if (uses_locations(verification.protocol()) &&
        setting.adversary_speed_m_s > setting.speed_m_s) {
        failed.push_back({"adversary-speed",
                          fmt::format("v_adv is {:.3g} times v, and the theorem needs v_adv = v",
                                      setting.adversary_speed_m_s / setting.speed_m_s)});
    }
    if (budget->location_error_m > kSameDistance_m) {
        failed.push_back(blame_locations(*budget));
    }
    if (budget->clock_error_m + budget->arrival_error_m < -setting.short_error_m) {
        failed.push_back(blame_measurement(setting, *budget, -1.0));
    }
    return failed;
}

Assumptions blame_missed_neighbor(const History& history, const Verification& verification) {
    const Setting& setting = *verification.setting;
    if (!setting.calibrated) {
        return {{"calibrated", "no calibration matches the radios, so nothing is accepted"}};
    }
    if (!setting.party(verification.peer).trusted) {
        return {{"known-keys",
                 "the trusted keys do not hold " + history.name(verification.peer) + "'s"}};
    }
    if (history.fault(verification.verifier, verification.round) != nullptr ||
        history.fault(verification.peer, verification.round) != nullptr) {
        return blame_radios(history, verification.verifier, verification.peer, verification.round);
    }
    for (const Exchange& exchange : verification.exchanges) {
        if (!exchange.distance_m) {
            return blame_broken_exchange(history, verification, exchange);
        }
    }
    if (verification.exchanges.front().lacks_location) {
        return {{"accurate-locations", "one of the two had no usable location"}};
    }
    if (!verification.mean_distance_m() || verification.duty() == Verification::Duty::declare) {
        return {};
    }
    return blame_wrong_distance(history, verification);
}

}  // namespace securend::audit
