// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/judge.h"

#include "protocol/hopping.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace securend::protocol {
namespace {

double time_of_flight_of(const Outcome& outcome) {
    return outcome.measurement->time_of_flight_s;
}

/// A distance that is not a number fails both comparisons, and so lies outside.
bool inside(const Band& band, double distance_m) {
    return distance_m >= band.shortest_m && distance_m <= band.longest_m;
}

void average(std::span<const Outcome> outcomes, const Policy& policy, Decision& decision) {
    const auto count = static_cast<double>(outcomes.size());
    double sum_s = 0.0;
    double variance_ns2 = 0.0;
    for (const Outcome& outcome : outcomes) {
        const SignalQuality& quality = outcome.measurement->quality;
        sum_s += time_of_flight_of(outcome);
        variance_ns2 += quality.time_sigma_ns * quality.time_sigma_ns;
        decision.snr_db = std::min(decision.snr_db.value_or(quality.snr_db), quality.snr_db);
        decision.integrity = std::min(decision.integrity.value_or(1.0), quality.integrity);
        decision.shape_score_db = std::max(decision.shape_score_db, quality.shape_score_db);
    }
    decision.tof_ns = 1e9 * sum_s / count;
    decision.distance_m = policy.propagation_speed_m_s * sum_s / count;
    decision.sigma_m = policy.propagation_speed_m_s * 1e-9 * std::sqrt(variance_ns2) / count;
}

Band band_of(const Policy& policy, const Decision& decision) {
    Band band = policy.kind->accepted_band(policy, decision.location_distance_m.value_or(0.0));
    if (decision.location_error_m) {
        // However poor the locations are, no distance is negative.
        band.shortest_m =
            std::max(band.shortest_m - *decision.location_error_m, -policy.short_side_m());
        band.longest_m += *decision.location_error_m;
    }
    return band;
}

bool is_usable(const std::optional<Location>& location, double error_m, const Policy& policy) {
    return location && error_m >= 0.0 && error_m <= policy.max_location_error_m;
}

std::string_view reason_for(std::span<const Outcome> outcomes, const Policy& policy,
                            const Decision& decision) {
    const double distance_m = *decision.distance_m;
    if (!inside(decision.accepted, distance_m)) {
        if (distance_m < -policy.short_side_m()) {
            return reason::kNegativeDistance;
        }
        return distance_m < decision.accepted.shortest_m ? policy.kind->too_short_reason
                                                         : policy.kind->too_long_reason;
    }
    const double widening = std::sqrt(static_cast<double>(outcomes.size()));
    Policy single = policy;
    single.tolerance_m = widening * policy.tolerance_m;
    single.short_tolerance_m = widening * policy.short_side_m();
    const Band band = band_of(single, decision);
    const bool all_inside = std::ranges::all_of(outcomes, [&](const Outcome& outcome) {
        return inside(band, policy.propagation_speed_m_s * time_of_flight_of(outcome));
    });
    return all_inside ? reason::kOk : reason::kExchangesDisagree;
}

bool noise_could_hide_a_relay(const Decision& decision, const NoiseLimit& limit) {
    constexpr double kSigmas = 4.0;
    // A room's spread is no noise: the receiver has erred late by it already.
    const double sigma_m = std::min(
        *decision.sigma_m, limit.sigma_at_0_db_m * std::pow(10.0, -*decision.snr_db / 20.0));
    return *decision.distance_m + kSigmas * sigma_m >
           decision.accepted.longest_m + limit.allowance_m;
}

/// Tells whether every timed frame has a shape score of at most `threshold_db`.
bool shapes_fit(std::span<const Outcome> outcomes, double threshold_db) {
    return std::ranges::all_of(outcomes, [&](const Outcome& outcome) {
        const std::optional<double>& score_db = outcome.measurement->quality.shape_score_db;
        return score_db && *score_db <= threshold_db;
    });
}

/// Noise raises a score too. A signal that is only weaker than calibrated proves no reshaping, and
/// it proves no neighbor either.
void check_shape(std::span<const Outcome> outcomes, const ShapeLimit& limit, Decision& decision) {
    const double weaker_db = std::max(0.0, limit.snr_db - *decision.snr_db);
    if (!shapes_fit(outcomes, limit.threshold_db + weaker_db)) {
        decision.verdict = Verdict::reject;
        decision.reason = reason::kReshaped;
    } else if (decision.verdict == Verdict::accept && !shapes_fit(outcomes, limit.threshold_db)) {
        decision = decision.voided(reason::kTooNoisy);
    }
}

void declare(const Measurement& measurement, Decision& decision) {
    decision.declarations = {{decision.peer, decision.verifier, measurement.timed_frame.time}};
    if (measurement.challenge_time) {
        decision.declarations.push_back(
            {decision.verifier, decision.peer, *measurement.challenge_time});
    }
}

Decision judge_direction(std::span<const GroupOutcome> outcomes, Outcome GroupOutcome::* direction,
                         const NodeSettings& verifier, Decision decision) {
    std::vector<Outcome> one_way;
    one_way.reserve(outcomes.size());
    for (const GroupOutcome& outcome : outcomes) {
        one_way.push_back(outcome.*direction);
    }
    judge(one_way, verifier, decision);
    return decision;
}

/// A delay that is wrong only while one frame arrives leaves every echo right.
bool wrong_stamp_could_hide_a_relay(std::span<const GroupOutcome> outcomes, const Policy& policy,
                                    const Decision& decision) {
    double sum_s = 0.0;
    for (const GroupOutcome& outcome : outcomes) {
        sum_s += outcome.discrepancy_s;
    }
    const double discrepancy_m =
        policy.propagation_speed_m_s * sum_s / static_cast<double>(outcomes.size());
    // Noise moves the discrepancy up to twice as far as it moves the distance.
    return discrepancy_m > 2.0 * policy.narrow_side_m() &&
           *decision.distance_m + discrepancy_m > decision.accepted.longest_m;
}

}  // namespace

void judge(std::span<const Outcome> outcomes, const NodeSettings& verifier, Decision& decision) {
    const Policy& policy = verifier.policy;
    for (const Outcome& outcome : outcomes) {
        if (!outcome.measurement) {
            decision.verdict = outcome.verdict;
            decision.reason = outcome.reason;
            return;
        }
    }
    // If any exchange was direct, the shortest was, so the link is declared at its time.
    const Measurement& shortest =
        *std::ranges::min_element(outcomes, {}, time_of_flight_of)->measurement;
    average(outcomes, policy, decision);
    decision.frames = shortest.frames;
    decision.timed_frame = shortest.timed_frame;
    if (verifier.hopping) {
        std::optional<JoinedRange> joined = join_hops(outcomes, *verifier.hopping);
        if (!joined) {
            decision = decision.voided(reason::kFrameMissed);
            return;
        }
        decision.tof_ns = 1e9 * joined->time_of_flight_s;
        decision.distance_m = policy.propagation_speed_m_s * joined->time_of_flight_s;
        decision.timed_frame->profile = std::move(joined->profile);
    }

    if (policy.kind->signs_location) {
        if (!is_usable(verifier.location, verifier.location_error_m, policy) ||
            !is_usable(shortest.peer_location, shortest.peer_location_error_m, policy)) {
            decision = decision.voided(reason::kNoLocation);
            return;
        }
        decision.location_distance_m =
            distance_between(*verifier.location, *shortest.peer_location);
        decision.location_error_m = verifier.location_error_m + shortest.peer_location_error_m;
    }
    decision.accepted = band_of(policy, decision);
    // In a room, single hops read metres longer than their joined range, so they need not agree.
    const auto repeats = verifier.hopping ? std::span<const Outcome>() : outcomes;
    decision.reason =
        verifier.delays ? reason_for(repeats, policy, decision) : reason::kUncalibrated;
    decision.verdict = decision.reason == reason::kOk ? Verdict::accept : Verdict::reject;
    if (policy.shape) {
        check_shape(outcomes, *policy.shape, decision);
    }
    if (decision.verdict == Verdict::accept && noise_could_hide_a_relay(decision, policy.noise)) {
        decision = decision.voided(reason::kTooNoisy);
    } else if (decision.verdict == Verdict::accept) {
        declare(shortest, decision);
    }
}

void judge(std::span<const GroupOutcome> outcomes, const NodeSettings& verifier,
           Decision& decision) {
    Decision back = judge_direction(outcomes, &GroupOutcome::to_peer, verifier, decision);
    decision = judge_direction(outcomes, &GroupOutcome::from_peer, verifier, decision);
    if (decision.reason != back.reason) {
        // A reject says more than a no-result, and of two rejects the longer one shows a relay.
        if (decision.verdict == Verdict::accept ||
            (back.verdict == Verdict::reject &&
             (decision.verdict == Verdict::no_result || back.distance_m > decision.distance_m))) {
            decision = std::move(back);
        }
        return;
    }
    if (!decision.distance_m) {
        return;
    }
    // The two ranges share two frames, so their mean is taken to be no surer than one of them.
    decision.tof_ns = std::midpoint(*decision.tof_ns, *back.tof_ns);
    decision.distance_m = std::midpoint(*decision.distance_m, *back.distance_m);
    decision.sigma_m = std::max(decision.sigma_m, back.sigma_m);
    if (decision.verdict != Verdict::accept) {
        return;
    }
    decision.declarations.push_back(back.declarations.back());
    if (wrong_stamp_could_hide_a_relay(outcomes, verifier.policy, decision)) {
        decision = decision.voided(reason::kDelayChanged);
    }
}

}  // namespace securend::protocol
