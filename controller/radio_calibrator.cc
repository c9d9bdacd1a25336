// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio_calibrator.h"

#include "controller/calibration_pairs.h"
#include "controller/gps_error.h"
#include "controller/node_settings.h"
#include "controller/schedule.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace securend::controller {
namespace {

using calibration::DelayObservation;
using calibration::RadioCalibration;
using calibration::Way;
using protocol::Method;

struct Readings {
    std::map<Method, std::vector<DelayObservation>> ranges;
    /// By node.
    std::vector<std::vector<double>> echoes_ns;
    std::vector<std::size_t> frames_sent;
};

scenario::Scenario set_up_for(scenario::Scenario bench, Method method, double sample_rate_hz) {
    bench.protocol.kind = method == Method::one_way ? "b-t" : "cr-t";
    bench.protocol.double_sided = method != Method::two_way;
    // Only the paper's form depends on Δ, and a virtual host is never too slow for a short one.
    if (bench.is_virtual() && method != Method::two_way) {
        bench.protocol.reply_delay_ms =
            std::min(bench.protocol.reply_delay_ms,
                     2e3 * scenario::least_reply_delay_s(bench, sample_rate_hz));
    }
    return bench;
}

class Survey {
public:
    Survey(const scenario::Scenario& bench, const std::set<Schedule::Pair>& pairs, Testbed& testbed,
           const std::atomic<bool>& stop)
        : bench_(bench),
          pairs_(pairs),
          testbed_(testbed),
          schedule_(testbed,
                    {[this](std::size_t node, const auto& output) { note_output(node, output); },
                     [this](const auto& decision) { note_decision(decision); }},
                    stop) {
        readings_.echoes_ns.resize(bench.nodes.size());
        readings_.frames_sent.resize(bench.nodes.size());
    }

    bool measure(Method method, std::size_t measurements, const Progress& progress) {
        constexpr std::size_t kLeastRounds = 8;
        method_ = method;
        const scenario::Scenario set_up =
            set_up_for(bench_, method, testbed_.stations().front()->radio().sample_rate_hz);
        testbed_.update(set_up);
        const auto run = entropy_for(bench_, Purpose::calibration, "run").draw<protocol::RunId>();
        schedule_.configure(node_settings(set_up, testbed_, std::nullopt, run), 0.0);
        schedule_.restrict_to(pairs_);
        const std::size_t rounds =
            std::max(kLeastRounds, (measurements + pairs_.size() - 1) / pairs_.size());
        for (std::size_t round = 0; round < rounds; ++round) {
            progress("calibrating " + method_name(method) + " ranging",
                     static_cast<double>(round) / static_cast<double>(rounds));
            if (!schedule_.run_round(++rounds_run_)) {
                return false;
            }
            if (round + 1 == kLeastRounds) {
                require_all_heard();
            }
        }
        return true;
    }

    const Readings& readings() const { return readings_; }

private:
    std::size_t index_of(const std::string& name) const {
        return static_cast<std::size_t>(
            std::ranges::find(bench_.nodes, name, &scenario::Node::name) - bench_.nodes.begin());
    }

    void note_output(std::size_t node, const protocol::NodeOutput& output) {
        for (const double echo_s : output.echoes_s) {
            readings_.echoes_ns[node].push_back(echo_s * 1e9);
        }
        readings_.frames_sent[node] += static_cast<std::size_t>(std::ranges::count(
            output.events, protocol::Event::Type::broadcast, &protocol::Event::type));
    }

    void note_decision(const protocol::Decision& decision) {
        const std::size_t from = index_of(decision.peer);
        const std::size_t to = index_of(decision.verifier);
        // Everyone hears a beacon, also along paths of which nothing is known.
        if (!pairs_.contains({from, to})) {
            return;
        }
        if (!decision.tof_ns) {
            last_failure_[{from, to}] = protocol::explain(decision);
            return;
        }
        const double flight_ns =
            1e9 * scenario::stated_flight_s(bench_, bench_.nodes[from], bench_.nodes[to]);
        readings_.ranges[method_].push_back(
            {method_ == Method::one_way ? Way::one_way : Way::two_way, from, to,
             *decision.tof_ns - flight_ns});
    }

    void require_all_heard() {
        for (const Schedule::Pair& pair : pairs_) {
            const auto count = std::ranges::count_if(
                readings_.ranges[method_],
                [&](const auto& range) { return pair == Schedule::Pair{range.from, range.to}; });
            if (count < 2) {
                throw std::runtime_error(fmt::format(
                    "cannot calibrate {} against {}: {}. Check their gains and the SNR, or run "
                    "`securend doctor`",
                    bench_.nodes[pair.first].name, bench_.nodes[pair.second].name,
                    last_failure_[pair]));
            }
        }
    }

    const scenario::Scenario& bench_;
    const std::set<Schedule::Pair>& pairs_;
    Testbed& testbed_;
    Schedule schedule_;
    Method method_ = Method::double_sided;
    std::uint64_t rounds_run_ = 0;
    Readings readings_;
    std::map<Schedule::Pair, std::string> last_failure_;
};

double root_mean_square(const std::vector<double>& values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                     static_cast<double>(values.size()));
}

void fit_echo(std::vector<double> echoes_ns, std::size_t frames_sent,
              calibration::CalibratedRadio& radio, std::vector<std::string>& notes) {
    // Every exchange will need its echoes, so one that often goes missing is worse than none.
    constexpr double kLeastShareHeard = 0.97;
    if (static_cast<double>(echoes_ns.size()) <
        kLeastShareHeard * static_cast<double>(frames_sent)) {
        notes.push_back(fmt::format(
            "{} heard only {} of its own {} frames, so a change of its delay will not be noticed",
            radio.name, echoes_ns.size(), frames_sent));
        return;
    }
    std::ranges::sort(echoes_ns);
    radio.echo_ns = echoes_ns[echoes_ns.size() / 2];
    for (double& echo_ns : echoes_ns) {
        echo_ns -= *radio.echo_ns;
    }
    radio.echo_sigma_ns = root_mean_square(echoes_ns);
}

calibration::MethodCalibration fit_errors(const std::vector<DelayObservation>& ranges,
                                          const RadioCalibration& fitted, double speed_m_s) {
    std::map<Schedule::Pair, std::vector<double>> by_pair;
    std::vector<double> all_m;
    for (const DelayObservation& range : ranges) {
        const auto& from = fitted.radios[range.from];
        const auto& to = fitted.radios[range.to];
        const double forward_ns = from.tx_delay_ns + to.rx_delay_ns;
        const double back_ns = to.tx_delay_ns + from.rx_delay_ns;
        const double delay_ns =
            range.way == Way::one_way ? forward_ns : (forward_ns + back_ns) / 2.0;
        all_m.push_back((range.excess_ns - delay_ns) * 1e-9 * speed_m_s);
        by_pair[{range.from, range.to}].push_back(all_m.back());
    }
    calibration::GroupedErrors errors;
    for (auto& [pair, errors_m] : by_pair) {
        errors.push_back(std::move(errors_m));
    }
    const auto estimate = calibration::estimate_tolerance(
        errors, {fitted.false_reject, calibration::Bias::zero, calibration::Placements::same});
    const auto shortfall = calibration::smallest_caught_excess(
        errors, {0.0, 0.0}, fitted.catch_probability, calibration::Placements::same);
    return {.tolerance_m = estimate.tolerance_m,
            .short_error_m = shortfall.excess_m,
            .rms_error_m = root_mean_square(all_m),
            .measurements = all_m.size(),
            .extrapolated = estimate.extrapolated || shortfall.extrapolated,
            .errors = calibration::distribution_of(errors)};
}

void add_pairs(const calibration::DelayFit& delays, RadioCalibration& result) {
    // A radio's echo takes its transmit and its receive delay and no flight, so two echoes tell
    // what a pair's delay should be, whatever lies between the two.
    constexpr double kMostUnexplained_ns = 3.0;
    for (const calibration::PairDelay& pair : delays.pairs) {
        const bool one_way = pair.way == Way::one_way;
        const calibration::PairDelay* beacons = delays.find(Way::one_way, pair.from, pair.to);
        if (pair.observations == 0 && (beacons == nullptr || beacons->observations == 0)) {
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
        const double unexplained_ns = pair.correction.value_ns - (*from.echo_ns + *to.echo_ns) / 2;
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

RadioCalibration fit(const scenario::Scenario& bench, Testbed& testbed, const CalibrationPlan& plan,
                     const Readings& readings) {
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
    const calibration::DelayFit delays = calibration::fit_delays(names, observations);

    RadioCalibration result{.virtual_radios = bench.is_virtual(),
                            .false_reject = plan.false_reject,
                            .catch_probability = plan.catch_probability,
                            .ranging_chips = static_cast<std::size_t>(bench.radio.ranging_chips),
                            .exchanges_per_decision = bench.policy().exchanges_per_decision,
                            .range_m = bench.protocol.range_m,
                            .propagation_speed_m_s = bench.policy().propagation_speed_m_s,
                            .notes = delays.limits,
                            .warnings = delays.warnings};
    for (std::size_t i = 0; i < names.size(); ++i) {
        const calibration::RadioDelays& radio = delays.radios[i];
        result.radios.push_back(
            {names[i], testbed.stations()[i]->radio(), radio.tx_ns, radio.rx_ns});
        if (std::isfinite(radio.loop.standard_error_ns)) {
            result.radios.back().loop_sigma_ns = radio.loop.standard_error_ns;
        }
        fit_echo(readings.echoes_ns[i], readings.frames_sent[i], result.radios.back(),
                 result.notes);
    }
    for (const auto& [method, ranges] : readings.ranges) {
        result.methods[method_name(method)] =
            fit_errors(ranges, result, result.propagation_speed_m_s);
    }
    add_pairs(delays, result);
    for (const scenario::Node& node : bench.nodes) {
        if (node.position_error_m > 0.0 && !bench.is_virtual() && bench.cables.empty()) {
            result.warnings.push_back(fmt::format(
                "{}'s position was taken as exact. If it is {:g} m off, as it may be, every later "
                "range is off by as much.",
                node.name, node.position_error_m));
        }
    }
    result.caught = caught_relays(bench, result);
    return result;
}

}  // namespace

std::vector<calibration::CaughtRelay> caught_relays(scenario::Scenario bench,
                                                    const RadioCalibration& calibration) {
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
            const double clock_error_m = gps_error_m(bench);
            bench.protocol.tolerance_m = errors->second.tolerance_m + clock_error_m;
            if (const auto spot =
                    blind_spot_of(bench, errors->second.short_error_m + clock_error_m)) {
                caught.push_back({kind, errors->first, 1e9 * paper_limit_s(bench).value_or(0),
                                  1e9 * spot->every_frame_s, 1e9 * spot->one_direction_s,
                                  1e9 * spot->any_frame_s});
            }
        }
    }
    return caught;
}

std::set<Method> possible_methods(const scenario::Scenario& scenario) {
    if (scenario.clocks_synchronised()) {
        return {Method::one_way, Method::two_way, Method::double_sided};
    }
    return {Method::double_sided, scenario.policy().method()};
}

std::optional<RadioCalibration> calibrate_radios(const scenario::Scenario& bench,
                                                 const OpenTestbed& open,
                                                 const CalibrationPlan& plan,
                                                 const Progress& progress,
                                                 const std::atomic<bool>& stop) {
    // Clock drift shows in the paper's form, so the delays come from the double-sided one.
    std::set<Method> methods = plan.methods;
    if (methods.contains(Method::two_way)) {
        methods.insert(Method::double_sided);
    }
    const CalibrationPairs chosen = pairs_to_measure(bench);
    progress("opening the radios", 0.0);
    // No guest may disturb a calibration.
    scenario::Scenario closed = bench;
    closed.air.name.reset();
    const std::unique_ptr<Testbed> testbed = open(closed, Purpose::calibration);
    Survey survey(bench, chosen.pairs, *testbed, stop);
    for (const Method method : methods) {
        if (!survey.measure(method, plan.measurements, progress)) {
            return std::nullopt;
        }
    }
    RadioCalibration result = fit(bench, *testbed, plan, survey.readings());
    result.notes.insert(result.notes.end(), chosen.notes.begin(), chosen.notes.end());
    return result;
}

scenario::Scenario virtual_bench_of(const scenario::Scenario& scenario) {
    scenario::Scenario bench = scenario;
    bench.cables.clear();
    bench.relays.clear();
    bench.changes.clear();
    bench.air = {.seed = scenario.air.seed,
                 .snr_db = scenario.air.snr_db,
                 .start_time_s = scenario.air.start_time_s};
    // Nodes that only a relay could join are drawn together until they are within range.
    const scenario::Position centre = bench.nodes.front().position_m;
    double farthest_m = 0.0;
    for (const scenario::Node& node : bench.nodes) {
        farthest_m = std::max(farthest_m, protocol::distance_between(centre, node.position_m));
    }
    const double scale = std::min(1.0, std::min(bench.protocol.range_m, 100.0) / farthest_m);
    for (scenario::Node& node : bench.nodes) {
        if (node.device.simulated) {
            node.device.simulated->velocity_m_s.reset();
            node.device.simulated->gps_has_fix.reset();
        }
        node.protocol.reset();
        node.position_wgs84.reset();
        // The bench has no sky, but its blind spots must still allow for the poorest fix.
        if (node.uses_fixes()) {
            node.position_error_m = bench.location.max_error_m;
            node.location_source = scenario::LocationSource::scenario;
            node.gpsd.reset();
            node.max_speed_m_s.reset();
        }
        for (std::size_t axis = 0; axis < centre.size(); ++axis) {
            node.position_m[axis] = (node.position_m[axis] - centre[axis]) * scale;
        }
    }
    return bench;
}

}  // namespace securend::controller
