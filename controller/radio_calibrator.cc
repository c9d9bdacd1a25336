// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio_calibrator.h"

#include "controller/calibration_pairs.h"
#include "controller/node_settings.h"
#include "controller/radio_fit.h"
#include "controller/schedule.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::controller {
namespace {

using calibration::RadioCalibration;
using calibration::Way;
using protocol::Method;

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

    const SurveyReadings& readings() const { return readings_; }

private:
    void note_output(std::size_t node, const protocol::NodeOutput& output) {
        for (const double echo_s : output.echoes_s) {
            readings_.echoes_ns[node].push_back(echo_s * 1e9);
        }
        readings_.frames_sent[node] += static_cast<std::size_t>(std::ranges::count(
            output.events, protocol::Event::Type::broadcast, &protocol::Event::type));
    }

    void note_decision(const protocol::Decision& decision) {
        const std::size_t from = bench_.node_index(decision.peer);
        const std::size_t to = bench_.node_index(decision.verifier);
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
    SurveyReadings readings_;
    std::map<Schedule::Pair, std::string> last_failure_;
};

}  // namespace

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
    RadioCalibration result = fit_radios(bench, *testbed, plan, survey.readings());
    result.notes.insert(result.notes.end(), chosen.notes.begin(), chosen.notes.end());
    result.caught = caught_relays(bench, result);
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
