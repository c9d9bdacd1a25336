// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/radio_calibrator.h"

#include "controller/experiment/calibration_pairs.h"
#include "controller/experiment/node_settings.h"
#include "controller/experiment/radio_fit.h"
#include "controller/experiment/schedule.h"
#include "controller/guarantee/setting_errors.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

namespace securend::controller {
namespace {

using calibration::RadioCalibration;
using calibration::Way;
using protocol::Method;

scenario::Scenario set_up_for(scenario::Scenario bench, Method method, double sample_rate_hz) {
    bench.protocol.kind = method == Method::one_way ? "b-t" : "cr-t";
    bench.protocol.double_sided = method != Method::two_way;
    bench.protocol.group = false;
    // Only single-sided two-way ranging depends on the reply delay Δ, and a virtual host is never
    // too slow for a short one.
    if (bench.is_virtual() && method != Method::two_way) {
        bench.protocol.reply_delay_ms =
            std::min(bench.protocol.reply_delay_ms,
                     2e3 * scenario::least_reply_delay_s(bench, sample_rate_hz));
    }
    return bench;
}

constexpr std::size_t kLeastRounds = 8;
/// On a large bench each radio is in four pairs, and each pair is measured in both orders.
constexpr std::size_t kLeastRoundsInPieces = 3;

/// A piece is the whole of a bench, or a run of its nodes on an air of their own.
struct BenchPiece {
    /// This is the index that the piece's first node has on the whole bench.
    std::size_t first_node = 0;
    /// The piece measures the pairs whose lower node is among this many of its first.
    std::size_t own_nodes = 0;
    scenario::Scenario scenario;
    Testbed* testbed = nullptr;
};

std::vector<BenchPiece> as_one_piece(const scenario::Scenario& bench, Testbed& testbed) {
    return {{0, bench.nodes.size(), bench, &testbed}};
}

/// Each node is paired with the next two, so each piece shares two nodes with the one after it.
std::vector<BenchPiece> pieces_of(const scenario::Scenario& bench) {
    constexpr std::size_t kOwnNodes = 4;
    constexpr std::size_t kSharedNodes = 2;
    scenario::Scenario empty = bench;
    empty.nodes.clear();
    std::vector<BenchPiece> pieces;
    for (std::size_t first = 0; first + kSharedNodes < bench.nodes.size(); first += kOwnNodes) {
        BenchPiece& piece = pieces.emplace_back(BenchPiece{first, kOwnNodes, empty});
        const std::size_t end = std::min(bench.nodes.size(), first + kOwnNodes + kSharedNodes);
        for (std::size_t node = first; node < end; ++node) {
            piece.scenario.nodes.push_back(bench.nodes[node]);
        }
    }
    pieces.back().own_nodes = pieces.back().scenario.nodes.size();
    return pieces;
}

/// Calibrates open radios on the carrier to which they are tuned.
class CarrierCalibrator {
public:
    CarrierCalibrator(const scenario::Scenario& bench, std::vector<BenchPiece> pieces,
                      const CalibrationPlan& plan, const Progress& progress,
                      const std::atomic<bool>& stop)
        : bench_(bench),
          chosen_(pairs_to_measure(bench)),
          pieces_(std::move(pieces)),
          plan_(plan),
          progress_(progress),
          least_rounds_(pieces_.size() > 1 ? kLeastRoundsInPieces : kLeastRounds),
          rounds_(
              std::max(least_rounds_, (plan.measurements + pairs().size() - 1) / pairs().size())) {
        result_.radios.resize(bench.nodes.size());
        for (const BenchPiece& piece : pieces_) {
            const Schedule::Hooks hooks{
                [this, &piece](std::size_t node, const auto& output) {
                    note_output(piece.first_node + node, output);
                },
                [this, &piece](const auto& decision) { note_decision(piece, decision); }};
            schedules_.emplace_back(*piece.testbed, hooks, stop).restrict_to(pairs_in(piece));
            for (std::size_t i = 0; i < piece.scenario.nodes.size(); ++i) {
                result_.radios[piece.first_node + i] = {piece.scenario.nodes[i].name,
                                                        piece.testbed->stations()[i]->radio()};
            }
        }
    }

    /// Measures the responses first, since the delays must be those that receivers see with them.
    std::optional<RadioCalibration> run() {
        // Clock drift biases single-sided two-way ranging, so the delays come from the double-sided
        // kind.
        std::set<Method> methods = plan_.methods;
        if (methods.contains(Method::two_way)) {
            methods.insert(Method::double_sided);
        }
        forget_readings();
        if (!measure(*methods.rbegin(), "the radios' responses", [&](std::size_t rounds) {
                // The mean is good enough when its noise is 50 dB down.
                return noise_share_of(readings_.responses, bench_) <
                       1e-5 * static_cast<double>(rounds);
            })) {
            return std::nullopt;
        }
        add_responses(bench_, readings_.responses, result_);

        forget_readings();
        for (const Method method : methods) {
            if (!measure(method, method_name(method) + " ranging",
                         [](std::size_t) { return false; })) {
                return std::nullopt;
            }
        }
        fit_radios(bench_, plan_, readings_, result_);
        result_.notes.insert(result_.notes.end(), chosen_.notes.begin(), chosen_.notes.end());
        return result_;
    }

private:
    const std::set<Schedule::Pair>& pairs() const { return chosen_.pairs; }

    bool is_measured_in(const BenchPiece& piece, const Schedule::Pair& pair) const {
        const std::size_t lower = std::min(pair.first, pair.second);
        return lower >= piece.first_node && lower < piece.first_node + piece.own_nodes &&
               pairs().contains(pair);
    }

    /// Returns the pairs that a piece measures, by the piece's own indexes.
    std::set<Schedule::Pair> pairs_in(const BenchPiece& piece) const {
        std::set<Schedule::Pair> own;
        for (std::size_t from = 0; from < piece.scenario.nodes.size(); ++from) {
            for (std::size_t to = 0; to < piece.scenario.nodes.size(); ++to) {
                if (is_measured_in(piece, {piece.first_node + from, piece.first_node + to})) {
                    own.emplace(from, to);
                }
            }
        }
        return own;
    }

    void configure(const BenchPiece& piece, Schedule& schedule) {
        Testbed& testbed = *piece.testbed;
        const scenario::Scenario set_up =
            set_up_for(piece.scenario, method_, testbed.stations().front()->radio().sample_rate_hz);
        testbed.update(set_up);
        const auto run = entropy_for(bench_, Purpose::calibration, "run").draw<protocol::RunId>();
        auto nodes = node_settings(set_up, testbed, std::nullopt, run);
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            nodes[i].responses = result_.responses_heard_by(result_.radios[piece.first_node + i]);
        }
        schedule.configure(std::move(nodes), 0.0);
    }

    void forget_readings() {
        readings_ = {};
        readings_.echoes.resize(bench_.nodes.size());
    }

    /// Runs the plan's rounds, or fewer if `is_enough` says so. It gives false if it was stopped.
    bool measure(Method method, const std::string& what, const auto& is_enough) {
        method_ = method;
        for (std::size_t i = 0; i < pieces_.size(); ++i) {
            configure(pieces_[i], schedules_[i]);
        }
        for (std::size_t round = 1;; ++round) {
            progress_("calibrating " + what, static_cast<double>(std::min(round, rounds_) - 1) /
                                                 static_cast<double>(rounds_));
            ++rounds_run_;
            if (!std::ranges::all_of(schedules_,
                                     [&](Schedule& one) { return one.run_round(rounds_run_); })) {
                return false;
            }
            if (round == kLeastRounds) {
                require_all_heard();
            }
            if (round >= least_rounds_ && (round >= rounds_ || is_enough(round)) &&
                !first_unheard()) {
                return true;
            }
        }
    }

    void note_response(calibration::Route route, const FrequencyResponse& response) {
        constexpr std::size_t kMostKept = 1000;
        if (!response.empty() && readings_.responses.frames[route].size() < kMostKept) {
            readings_.responses.frames[route].push_back(response);
        }
    }

    void note_output(std::size_t node, const protocol::NodeOutput& output) {
        EchoReadings& echoes = readings_.echoes[node];
        for (const protocol::Echo& echo : output.echoes) {
            echoes.delays_ns.push_back(echo.delay_s * 1e9);
            echoes.tilts_ns.push_back(echo.tilt_s * 1e9);
            note_response({node, node}, echo.response);
        }
        echoes.frames_sent += static_cast<std::size_t>(std::ranges::count(
            output.events, protocol::Event::Type::broadcast, &protocol::Event::type));
    }

    void note_decision(const BenchPiece& piece, const protocol::Decision& decision) {
        const std::size_t from = piece.first_node + piece.scenario.node_index(decision.peer);
        const std::size_t to = piece.first_node + piece.scenario.node_index(decision.verifier);
        // Everyone hears a beacon, also along paths of which nothing is known.
        if (!is_measured_in(piece, {from, to})) {
            return;
        }
        if (!decision.tof_ns || !decision.timed_frame) {
            last_failure_[{from, to}] = protocol::explain(decision);
            return;
        }
        const double flight_ns =
            1e9 * scenario::stated_flight_s(bench_, bench_.nodes[from], bench_.nodes[to]);
        readings_.ranges[method_].push_back(
            {method_ == Method::one_way ? Way::one_way : Way::two_way, from, to,
             *decision.tof_ns - flight_ns});

        const SignalQuality& quality = decision.timed_frame->quality;
        note_response({from, to}, decision.timed_frame->response);
        readings_.responses.weakest_snr_db =
            std::min(readings_.responses.weakest_snr_db, quality.snr_db);
        if (quality.shape_score_db) {
            readings_.scores[{from, to}].scores_db.push_back(*quality.shape_score_db);
            readings_.scores[{from, to}].snr_db.push_back(quality.snr_db);
        }
    }

    /// Returns the first pair that has been measured less than twice.
    std::optional<Schedule::Pair> first_unheard() {
        std::map<Schedule::Pair, int> counts;
        for (const calibration::DelayObservation& range : readings_.ranges[method_]) {
            ++counts[{range.from, range.to}];
        }
        const auto pair =
            std::ranges::find_if(pairs(), [&](const auto& one) { return counts[one] < 2; });
        return pair == pairs().end() ? std::nullopt : std::optional(*pair);
    }

    void require_all_heard() {
        if (const std::optional<Schedule::Pair> pair = first_unheard()) {
            throw std::runtime_error(fmt::format(
                "cannot calibrate {} against {}: {}. Check their gains and the SNR, or run "
                "`securend doctor`",
                bench_.nodes[pair->first].name, bench_.nodes[pair->second].name,
                last_failure_[*pair]));
        }
    }

    const scenario::Scenario& bench_;
    CalibrationPairs chosen_;
    std::vector<BenchPiece> pieces_;
    const CalibrationPlan& plan_;
    const Progress& progress_;
    /// Each piece has a schedule.
    std::deque<Schedule> schedules_;
    std::size_t least_rounds_;
    std::size_t rounds_;
    RadioCalibration result_;
    Method method_ = Method::double_sided;
    std::uint64_t rounds_run_ = 0;
    SurveyReadings readings_;
    std::map<Schedule::Pair, std::string> last_failure_;
};

void tune_all(Testbed& testbed, double center_freq_hz) {
    std::vector<Retune> retunes(testbed.stations().size());
    for (std::size_t node = 0; node < retunes.size(); ++node) {
        retunes[node] = {node, {center_freq_hz}};
    }
    testbed.tune(retunes);
}

/// Calibrates the center of the band in full, and then the delays and responses of each hop.
std::optional<RadioCalibration> calibrate_span(const scenario::Scenario& bench, Testbed& testbed,
                                               const CalibrationPlan& plan,
                                               const Progress& progress,
                                               const std::atomic<bool>& stop) {
    scenario::Scenario one_band = bench;
    one_band.radio.hop_span_hz.reset();
    // The relays are off, and one that treats hops apart would need them.
    for (scenario::Relay& relay : one_band.relays) {
        relay.attack.reset();
    }
    std::optional<RadioCalibration> result =
        CarrierCalibrator(one_band, as_one_piece(one_band, testbed), plan, progress, stop).run();

    // A decision averages over its hops, so each needs only a few ranges. The tolerances stay those
    // of a single exchange at the center.
    CalibrationPlan brief = plan;
    brief.measurements = plan.measurements / 8;
    if (brief.methods.erase(Method::two_way) > 0) {
        brief.methods.insert(Method::double_sided);
    }
    const std::vector<double> carriers_hz =
        bench.hop_carriers_hz(testbed.stations().front()->radio().sample_rate_hz);
    for (std::size_t hop = 0; result && hop < carriers_hz.size(); ++hop) {
        progress("calibrating the hops",
                 static_cast<double>(hop) / static_cast<double>(carriers_hz.size()));
        tune_all(testbed, carriers_hz[hop]);
        const Progress quiet = [](const std::string&, double) {};
        std::optional<RadioCalibration> own =
            CarrierCalibrator(one_band, as_one_piece(one_band, testbed), brief, quiet, stop).run();
        if (!own) {
            return std::nullopt;
        }
        for (calibration::CalibratedRadio& radio : own->radios) {
            radio.setting.center_freq_hz = carriers_hz[hop];
        }
        if (result->warnings.empty() && !own->warnings.empty()) {
            result->warnings.push_back(
                fmt::format("At {:.1f} MHz: {}", carriers_hz[hop] / 1e6, own->warnings.front()));
        }
        if (!result->hopping) {
            result->hopping = {*bench.radio.hop_span_hz, {}};
        }
        result->hopping->radios_by_hop.push_back(std::move(own->radios));
    }
    if (result && result->hopping) {
        result->notes.push_back(
            fmt::format("The delays and responses were also measured on each of {} hops, from "
                        "{:.1f} to {:.1f} MHz.",
                        carriers_hz.size(), carriers_hz.front() / 1e6, carriers_hz.back() / 1e6));
    }
    if (result) {
        result->caught = caught_relays(bench, *result);
    }
    return result;
}

std::optional<RadioCalibration> calibrate_in_pieces(const scenario::Scenario& bench,
                                                    const OpenTestbed& open,
                                                    const CalibrationPlan& plan,
                                                    const Progress& progress,
                                                    const std::atomic<bool>& stop) {
    std::vector<BenchPiece> pieces = pieces_of(bench);
    std::vector<std::unique_ptr<Testbed>> testbeds;
    for (BenchPiece& piece : pieces) {
        piece.testbed = testbeds.emplace_back(open(piece.scenario, Purpose::calibration)).get();
    }
    std::optional<RadioCalibration> result =
        CarrierCalibrator(bench, std::move(pieces), plan, progress, stop).run();
    if (result) {
        result->caught = caught_relays(bench, *result);
    }
    return result;
}

}  // namespace

bool is_calibrated_in_pieces(const scenario::Scenario& bench) {
    // A radio whose delay differs at each start cannot be in two pieces.
    return bench.nodes.size() > kMostRadiosOfASmallBench && bench.is_virtual() &&
           bench.hosts.empty() && bench.cables.empty() && bench.air.links.empty() &&
           bench.air.faults.empty() && bench.relays.empty() && !bench.radio.hop_span_hz &&
           !has_start_delays(bench);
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
    pairs_to_measure(bench);
    progress("opening the radios", 0.0);
    // No guest may disturb a calibration.
    scenario::Scenario closed = bench;
    closed.air.name.reset();
    if (is_calibrated_in_pieces(closed)) {
        return calibrate_in_pieces(closed, open, plan, progress, stop);
    }
    const std::unique_ptr<Testbed> testbed = open(closed, Purpose::calibration);
    return calibrate_span(bench, *testbed, plan, progress, stop);
}

std::optional<RadioCalibration> calibrate_open_radios(const scenario::Scenario& scenario,
                                                      Testbed& testbed, const CalibrationPlan& plan,
                                                      const Progress& progress,
                                                      const std::atomic<bool>& stop) {
    const scenario::Scenario bench = open_bench_of(scenario);
    std::optional<RadioCalibration> result = calibrate_span(bench, testbed, plan, progress, stop);
    testbed.update(scenario);
    return result;
}

RadioCalibration with_site(RadioCalibration calibration, calibration::SiteCalibration site,
                           scenario::Scenario bench) {
    calibration.site = std::move(site);
    // The figures are for this calibration, and not for one that the scenario may name.
    bench.calibration.reset();
    bench.protocol.range_m = calibration.range_m;
    bench.protocol.exchanges_per_decision =
        static_cast<std::int64_t>(calibration.exchanges_per_decision);
    calibration.caught = caught_relays(std::move(bench), calibration);
    return calibration;
}

calibration::StoredCalibration stored_calibration_of(const scenario::Scenario& scenario) {
    if (!scenario.calibration) {
        return {};
    }
    return scenario.origin.reading(
        "calibration", [&] { return calibration::read_calibration(*scenario.calibration); });
}

scenario::Scenario open_bench_of(const scenario::Scenario& scenario) {
    if (scenario.has_moving_nodes()) {
        throw InputError("radios that move cannot be calibrated where they stand");
    }
    scenario::Scenario bench = scenario;
    bench.changes.clear();
    for (scenario::Relay& relay : bench.relays) {
        // No program can switch off a real relay of cables, so pairs_to_measure refuses it.
        relay.enabled =
            relay.enabled && !bench.is_virtual() && relay.kind == scenario::RelayKind::analog;
    }
    if (bench.is_virtual()) {
        bench.air.links.clear();
        bench.air.room.reset();
        bench.air.faults.clear();
        bench.air.random_faults_per_s = 0.0;
        bench.air.jammer.reset();
    }
    for (scenario::Node& node : bench.nodes) {
        node.protocol.reset();
    }
    pairs_to_measure(bench);
    return bench;
}

scenario::Scenario virtual_bench_of(const scenario::Scenario& scenario) {
    scenario::Scenario bench = scenario;
    bench.protocol.group = false;
    bench.protocol.slot_ms.reset();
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
