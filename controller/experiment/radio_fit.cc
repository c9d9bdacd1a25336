// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/radio_fit.h"

#include "controller/experiment/node_settings.h"
#include "controller/experiment/schedule.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

namespace securend::controller {
namespace {

using calibration::DelayObservation;
using calibration::RadioCalibration;
using calibration::Way;
using protocol::Method;

double root_mean_square(const std::vector<double>& values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                     static_cast<double>(values.size()));
}

double median_of(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

double drift_ns_of(const scenario::Scenario& bench, const CalibrationPlan& plan) {
    // This is assumed: no radio has been measured as it warms up.
    constexpr double kUsualDrift_ns = 0.5;
    const bool may_drift = std::ranges::any_of(bench.nodes, [](const scenario::Node& node) {
        const auto& simulated = node.device.simulated;
        return !node.device.is_virtual() ||
               (simulated &&
                (simulated->imperfections.realistic || simulated->imperfections.warm_up_drift_ns));
    });
    return plan.drift_ns.value_or(may_drift ? kUsualDrift_ns : 0.0);
}

void fit_echo(const EchoReadings& echoes, calibration::CalibratedRadio& radio,
              std::vector<std::string>& notes) {
    std::vector<double> echoes_ns = echoes.delays_ns;
    // Every exchange will need its echoes, so one that often goes missing is worse than none.
    constexpr double kLeastShareHeard = 0.97;
    if (static_cast<double>(echoes_ns.size()) <
        kLeastShareHeard * static_cast<double>(echoes.frames_sent)) {
        notes.push_back(fmt::format(
            "{} heard only {} of its own {} frames, so a change of its delay will not be noticed",
            radio.name, echoes_ns.size(), echoes.frames_sent));
        return;
    }
    radio.echo_ns = median_of(echoes_ns);
    radio.echo_tilt_ns = median_of(echoes.tilts_ns);
    for (double& echo_ns : echoes_ns) {
        echo_ns -= *radio.echo_ns;
    }
    radio.echo_sigma_ns = root_mean_square(echoes_ns);
}

/// On a large bench, the fitted delays take up part of the noise of the few pairs that were
/// measured, and are less sure for all the others. This returns how much larger the errors of the
/// worst pair are than the residuals.
double widening_for_all_pairs(const std::vector<double>& residuals_ns,
                              const calibration::DelayFit& delays, Way way) {
    if (delays.radios.size() <= kMostRadiosOfASmallBench) {
        return 1.0;
    }
    double worst_ns = 0.0;
    for (const calibration::PairDelay& pair : delays.pairs) {
        if (pair.way == way && pair.from != pair.to &&
            std::isfinite(pair.correction.standard_error_ns)) {
            worst_ns = std::max(worst_ns, pair.correction.standard_error_ns);
        }
    }
    const auto unknowns = static_cast<double>(delays.radios.size() * (way == Way::one_way ? 2 : 1));
    const auto count = static_cast<double>(residuals_ns.size());
    return std::hypot(std::sqrt(count / (count - unknowns)),
                      worst_ns / root_mean_square(residuals_ns));
}

calibration::MethodCalibration fit_errors(const std::vector<DelayObservation>& ranges,
                                          const calibration::DelayFit& delays,
                                          const RadioCalibration& fitted, double speed_m_s) {
    std::vector<double> residuals_ns;
    std::map<Schedule::Pair, std::vector<double>> by_pair;
    std::vector<double> all_m;
    for (const DelayObservation& range : ranges) {
        const auto& from = fitted.radios[range.from];
        const auto& to = fitted.radios[range.to];
        const double forward_ns = from.tx_delay_ns + to.rx_delay_ns;
        const double back_ns = to.tx_delay_ns + from.rx_delay_ns;
        const double delay_ns =
            range.way == Way::one_way ? forward_ns : (forward_ns + back_ns) / 2.0;
        residuals_ns.push_back(range.excess_ns - delay_ns);
    }
    const double widening = widening_for_all_pairs(residuals_ns, delays, ranges.front().way);
    for (std::size_t i = 0; i < ranges.size(); ++i) {
        all_m.push_back(residuals_ns[i] * 1e-9 * speed_m_s * widening);
        by_pair[{ranges[i].from, ranges[i].to}].push_back(all_m.back());
    }
    calibration::GroupedErrors errors;
    for (auto& [pair, errors_m] : by_pair) {
        errors.push_back(std::move(errors_m));
    }
    const auto estimate = calibration::estimate_tolerance(
        errors, {fitted.false_reject, calibration::Bias::zero, calibration::Placements::same});
    const auto shortfall = calibration::smallest_caught_excess(
        errors, {0.0, 0.0}, fitted.catch_probability, calibration::Placements::same);
    // A range moves by the mean of its two radios' drifts, either way.
    const double drift_m = fitted.drift_ns.value_or(0.0) * 1e-9 * speed_m_s;
    return {.tolerance_m = estimate.tolerance_m + drift_m,
            .short_error_m = shortfall.excess_m + drift_m,
            .rms_error_m = root_mean_square(all_m),
            .measurements = all_m.size(),
            .extrapolated = estimate.extrapolated || shortfall.extrapolated,
            .errors = calibration::distribution_of(errors)};
}

/// A radio's echo, timed as a frame of a peer is: by its mean group delay. Its receiver expects the
/// peers' filters, so the time that it gave the echo can be off where the radios differ.
double centred_echo_ns(std::size_t index, const SurveyReadings& readings,
                       const RadioCalibration& result) {
    calibration::RadioResponse typical;
    const double share = 1 / static_cast<double>(result.radios.size());
    for (const calibration::CalibratedRadio& radio : result.radios) {
        typical.add(*radio.tx_response, share).add(*radio.rx_response, share);
    }
    const double offset_samples = pulse_weights().after(typical).delay_samples(
        pulse_weights().average(readings.responses.frames.at({index, index})));
    const calibration::CalibratedRadio& radio = result.radios[index];
    return *radio.echo_ns + 1e9 * offset_samples / radio.setting.sample_rate_hz;
}

void add_pairs(const calibration::DelayFit& delays, const SurveyReadings& readings,
               RadioCalibration& result) {
    // A radio's echo takes its transmit and its receive delay and no flight. So two echoes tell
    // what a pair's delay should be, whatever lies between the two radios.
    constexpr double kMostUnexplained_ns = 3.0;
    std::set<Schedule::Pair> timed_by_beacons;
    for (const calibration::PairDelay& pair : delays.pairs) {
        if (pair.way == Way::one_way && pair.observations > 0) {
            timed_by_beacons.emplace(pair.from, pair.to);
        }
    }
    for (const calibration::PairDelay& pair : delays.pairs) {
        const bool one_way = pair.way == Way::one_way;
        if (pair.observations == 0 && !timed_by_beacons.contains({pair.from, pair.to})) {
            continue;
        }
        const calibration::CalibratedRadio& from = result.radios[pair.from];
        const calibration::CalibratedRadio& to = result.radios[pair.to];
        const double sigma_ns = pair.correction.standard_error_ns;
        result.pairs.push_back({from.name, to.name, one_way, pair.correction.value_ns,
                                std::isfinite(sigma_ns) ? std::optional(sigma_ns) : std::nullopt,
                                pair.observations - pair.wild});
        if (one_way || !from.echo_ns || !to.echo_ns) {
            continue;
        }
        const double unexplained_ns =
            pair.correction.value_ns - (centred_echo_ns(pair.from, readings, result) +
                                        centred_echo_ns(pair.to, readings, result)) /
                                           2;
        if (std::abs(unexplained_ns) > kMostUnexplained_ns) {
            result.warnings.push_back(fmt::format(
                "The path between {} and {} is {:.1f} ns {} than stated, to judge by their own "
                "echoes. Antenna leads add 5 ns a metre. If they do not explain it, then the "
                "distance is wrong, or a relay or a reflection was measured, and every later range "
                "will be off by as much.",
                from.name, to.name, std::abs(unexplained_ns),
                unexplained_ns > 0 ? "longer" : "shorter"));
        }
    }
}

}  // namespace

void fit_radios(const scenario::Scenario& bench, const CalibrationPlan& plan,
                const SurveyReadings& readings, RadioCalibration& result) {
    std::vector<std::string> names;
    names.reserve(bench.nodes.size());
    for (const scenario::Node& node : bench.nodes) {
        names.push_back(node.name);
    }
    std::vector<DelayObservation> observations;
    for (const auto& [method, ranges] : readings.ranges) {
        if (method != Method::two_way) {
            observations.insert(observations.end(), ranges.begin(), ranges.end());
        }
    }
    // At a high SNR the noise is so small that a radio's drift, or a thousandth of a sample, shows.
    result.drift_ns = drift_ns_of(bench, plan);
    const double harmless_ns =
        *result.drift_ns + 1e6 / result.radios.front().setting.sample_rate_hz;
    const calibration::DelayFit delays = calibration::fit_delays(names, observations, harmless_ns);

    result.virtual_radios = bench.is_virtual();
    result.false_reject = plan.false_reject;
    result.catch_probability = plan.catch_probability;
    result.ranging_chips = bench.radio.waveform.ranging_chips;
    result.exchanges_per_decision = bench.policy().exchanges_per_decision;
    result.range_m = bench.protocol.range_m;
    result.propagation_speed_m_s = bench.policy().propagation_speed_m_s;
    std::ranges::copy(delays.limits, std::back_inserter(result.notes));
    std::ranges::copy(delays.warnings, std::back_inserter(result.warnings));
    for (std::size_t i = 0; i < names.size(); ++i) {
        const calibration::RadioDelays& fitted = delays.radios[i];
        calibration::CalibratedRadio& radio = result.radios[i];
        radio.tx_delay_ns = fitted.tx_ns;
        radio.rx_delay_ns = fitted.rx_ns;
        if (std::isfinite(fitted.loop.standard_error_ns)) {
            radio.loop_sigma_ns = fitted.loop.standard_error_ns;
        }
        fit_echo(readings.echoes[i], radio, result.notes);
    }
    std::vector<calibration::HonestScores> scores;
    std::ranges::copy(readings.scores | std::views::values, std::back_inserter(scores));
    result.shape = calibration::fit_shape_threshold(scores, plan.shape_false_alarm);
    for (const auto& [method, ranges] : readings.ranges) {
        result.methods[method_name(method)] =
            fit_errors(ranges, delays, result, result.propagation_speed_m_s);
    }
    add_pairs(delays, readings, result);
    for (const scenario::Node& node : bench.nodes) {
        if (node.position_error_m > 0.0 && !bench.is_virtual() && bench.cables.empty()) {
            result.warnings.push_back(fmt::format(
                "{}'s position was taken as exact. If it is {:g} m off, as it may be, every later "
                "range is off by as much.",
                node.name, node.position_error_m));
        }
    }
}

std::vector<calibration::CaughtRelay> caught_relays(scenario::Scenario bench,
                                                    const RadioCalibration& calibration) {
    // The figures describe the radios alone, so the scenario's relays are left out.
    bench.relays.clear();
    bench.air.links.clear();
    bench.air.room.reset();
    bench.air.faults.clear();
    bench.air.random_faults_per_s = 0.0;
    bench.protocol.tolerance_m.reset();
    bench.protocol.group = false;
    for (scenario::Node& node : bench.nodes) {
        node.errors.reset();
        node.insider.reset();
        node.protocol.reset();
    }
    std::vector<calibration::CaughtRelay> caught;
    for (const std::string& kind : protocol::kind_names()) {
        for (const bool double_sided : {true, false}) {
            bench.protocol.kind = kind;
            bench.protocol.double_sided = double_sided;
            const Method method = bench.policy().method();
            const auto errors = calibration.methods.find(method_name(method));
            if (errors == calibration.methods.end() ||
                (method == Method::one_way && !double_sided)) {
                continue;
            }
            if (const auto spot = guarantee_of(bench, {&calibration}).forwarding) {
                caught.push_back({kind, errors->first, 1e9 * paper_limit_s(bench).value_or(0),
                                  1e9 * spot->every_frame_s, 1e9 * spot->one_direction_s,
                                  1e9 * spot->any_frame_s});
            }
        }
    }
    return caught;
}

}  // namespace securend::controller
