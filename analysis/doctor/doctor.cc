// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/doctor.h"

#include "analysis/doctor/findings.h"
#include "analysis/doctor/passband.h"
#include "common/text_file.h"
#include "controller/experiment/node_settings.h"
#include "controller/testbed/radio_error.h"

#include <algorithm>
#include <array>

namespace securend::doctor {
namespace {

using controller::RadioFailure;
using controller::StreamMeter;
using scenario::Scenario;

constexpr std::array<std::string_view, 11> kChecks{
    "device",   "lock",        "pps",         "rate",     "clipping", "signal",
    "passband", "reply-delay", "calibration", "loopback", "clocks"};

/// A real host is late only now and then, so it takes many rounds to see that. An air in lock-step
/// repeats itself, and a few are enough.
struct Effort {
    double listening_s;
    std::size_t rounds;
};
constexpr Effort kRealEffort{3.0, 25};
constexpr Effort kVirtualEffort{0.02, 3};

Radios radios_of(const Scenario& scenario) {
    if (scenario.is_virtual()) {
        return Radios::lock_step;
    }
    const bool are_virtual =
        std::ranges::all_of(scenario::devices_of(scenario), [](const auto& radio) {
            std::string args = lower_case("," + radio.device->args + ",");
            std::erase(args, ' ');
            return args.find(",type=virtual,") != std::string::npos;
        });
    return are_virtual ? Radios::rehearsed : Radios::real;
}

/// Gives the scenario as it is examined: its relays stay quiet, and no node needs a key.
Scenario bench_of(Scenario scenario) {
    scenario.changes.clear();
    scenario.trusted_keys.reset();
    scenario.radio.check_echo = true;
    for (scenario::Node& node : scenario.nodes) {
        node.key_file.reset();
    }
    std::erase_if(scenario.relays,
                  [](const auto& relay) { return relay.kind == scenario::RelayKind::analog; });
    for (scenario::Relay& relay : scenario.relays) {
        relay.enabled = false;
    }
    return scenario;
}

void leave_out(const std::string& radio, Scenario& bench) {
    std::erase_if(bench.nodes, [&](const auto& node) { return node.name == radio; });
    std::erase_if(bench.relays, [&](const auto& relay) {
        return relay.end_name(0) == radio || relay.end_name(1) == radio;
    });
    for (scenario::Relay& relay : bench.relays) {
        std::erase(relay.ends[0].reaches, radio);
        std::erase(relay.ends[1].reaches, radio);
    }
    std::erase_if(bench.air.links,
                  [&](const auto& link) { return link.from == radio || link.to == radio; });
    const auto radios = scenario::devices_of(bench);
    std::erase_if(bench.air.faults, [&](const auto& fault) {
        return std::ranges::count(radios, fault.radio, &scenario::NamedDevice::name) == 0;
    });
}

void free_clock_of(const std::string& radio, Scenario& bench) {
    for (scenario::Node& node : bench.nodes) {
        if (node.name == radio) {
            node.device.clock = air::ClockKind::free;
            bench.protocol.kind = "cr-t";
            bench.protocol.double_sided = true;
        }
    }
    for (scenario::Relay& relay : bench.relays) {
        for (std::size_t end = 0; end < relay.ends.size(); ++end) {
            if (relay.end_name(end) == radio) {
                relay.ends[end].device.clock = air::ClockKind::free;
            }
        }
    }
}

class Examination {
public:
    Examination(const Scenario& scenario, const controller::OpenTappedTestbed& open,
                const controller::Progress& progress, const std::atomic<bool>& stop,
                std::optional<std::size_t> rounds)
        : bench_(bench_of(scenario)),
          is_virtual_(scenario.is_virtual()),
          kind_(radios_of(scenario)),
          effort_(is_virtual_ ? kVirtualEffort : kRealEffort),
          open_(open),
          progress_(progress),
          stop_(stop) {
        effort_.rounds = rounds.value_or(effort_.rounds);
    }

    std::vector<Finding> run() {
        while (!testbed_ && !bench_.nodes.empty() && !stop_) {
            bring_up();
        }
        if (testbed_) {
            measure();
        } else {
            findings_.push_back({"signal", "", Status::skipped, "no node's radio came up"});
        }
        std::vector<Finding> in_order;
        for (const std::string_view check : kChecks) {
            std::ranges::copy_if(findings_, std::back_inserter(in_order),
                                 [&](const Finding& finding) { return finding.check == check; });
        }
        return in_order;
    }

private:
    struct Radio {
        std::string name;
        calibration::RadioSetting setting;
        std::shared_ptr<StreamMeter> meter;
        /// This is what the stream showed before any exchange.
        StreamReading listening{};
    };

    void bring_up() {
        progress_("opening the radios", 0.0);
        radios_.clear();
        try {
            testbed_ =
                open_(bench_, controller::Purpose::run, [&](const auto& name, const auto& setting) {
                    radios_.push_back(
                        {name, setting, std::make_shared<StreamMeter>(setting.sample_rate_hz)});
                    return radios_.back().meter;
                });
        } catch (const controller::RadioError& error) {
            go_on_after(error.failure);
        } catch (const controller::RadioRefusal& error) {
            go_on_after(error.failure);
        }
    }

    void go_on_after(const RadioFailure& failure) {
        findings_.push_back({std::string(kChecks.at(static_cast<std::size_t>(failure.step))),
                             failure.radio, Status::problem, failure.problem, failure.remedy});
        if (failure.step == RadioFailure::Step::device || !freed_.insert(failure.radio).second) {
            leave_out(failure.radio, bench_);
            return;
        }
        findings_.push_back(
            failure.step == RadioFailure::Step::lock
                ? Finding{"pps", failure.radio, Status::skipped, "it needs the lock first"}
                : Finding{"lock", failure.radio, Status::ok, "locked to its reference"});
        free_clock_of(failure.radio, bench_);
    }

    void measure() {
        const double start_s = testbed_->elapsed_s();
        for (const Radio& radio : radios_) {
            radio.meter->take_reading();
        }
        progress_("listening", 0.1);
        while (testbed_->elapsed_s() - start_s < effort_.listening_s && !stop_) {
            testbed_->step();
        }
        listened_s_ = testbed_->elapsed_s() - start_s;
        for (Radio& radio : radios_) {
            radio.listening = radio.meter->take_reading();
        }
        Trials trials(bench_, *testbed_, stop_);
        progress_("ranging", 0.3);
        const Trial survey = trials.run("cr-t", bench_.protocol.reply_delay_ms, effort_.rounds);
        std::set<Pair> working;
        const auto fell_silent = [&](std::size_t node) {
            return trials.nodes()[node].faults.contains(protocol::reason::kRadioSilent);
        };
        for (auto [pair, link] : survey.links) {
            // A radio's silence is noticed only after it has cost an exchange.
            link.lost = fell_silent(pair.first) || fell_silent(pair.second) ? 0 : link.lost;
            findings_.push_back(
                judge_signal(radios_[pair.first].name, radios_[pair.second].name, link));
            if (!link.tof_ns.empty()) {
                working.insert(pair);
            }
            if (!link.responses.empty()) {
                findings_.push_back(judge_passband(radios_[pair.first].name,
                                                   radios_[pair.second].name, link,
                                                   radios_[pair.first].setting));
            }
        }
        if (survey.links.empty()) {
            findings_.push_back({"signal", "", Status::skipped, "ranging takes two nodes"});
        } else {
            progress_("trying other reply delays", 0.6);
            findings_.push_back(
                judge_reply_delay(try_reply_delays(trials, survey, working), kind_));
        }

        const auto calibration = find_calibration(!working.empty());
        if (calibration && !survey.links.empty()) {
            progress_("timing the echoes", 0.8);
            trials.use_responses(*calibration);
            trials.run("cr-t", bench_.protocol.reply_delay_ms, effort_.rounds);
        }
        std::optional<Trial> beacons;
        if (bench_.clocks_synchronised() && !working.empty()) {
            progress_("comparing the clocks", 0.9);
            beacons = trials.run("b-t", bench_.protocol.reply_delay_ms, effort_.rounds);
        }
        judge_radios(trials.nodes());
        if (!survey.links.empty()) {
            judge_calibration(calibration, trials.nodes());
        }
        if (beacons) {
            judge_beacons(calibration, *beacons, working);
        }
    }

    /// Halves Δ until bursts are late, or doubles it until they no longer are.
    std::vector<Trial> try_reply_delays(Trials& trials, const Trial& survey,
                                        const std::set<Pair>& working) {
        constexpr double kLongest_ms = 1000.0;
        const double least_ms =
            1.01e3 * scenario::least_reply_delay_s(bench_, radios_.front().setting.sample_rate_hz);
        // The first pair that works for each verifier is enough to try its host.
        std::set<Pair> pairs;
        for (const Pair& pair : working) {
            if (pairs.empty() || pairs.rbegin()->first != pair.first) {
                pairs.insert(pair);
            }
        }
        const bool shrinking = survey.late == 0;
        std::vector<Trial> done{survey};
        while (!stop_ && (done.back().late == 0) == shrinking) {
            const double last_ms = done.back().reply_delay_ms;
            if (shrinking ? last_ms <= least_ms || pairs.empty() : last_ms >= kLongest_ms) {
                break;
            }
            const double next_ms =
                std::clamp(shrinking ? last_ms / 2 : last_ms * 2, least_ms, kLongest_ms);
            done.push_back(trials.run("cr-t", next_ms, is_virtual_ ? 1 : effort_.rounds, pairs));
        }
        return done;
    }

    void judge_radios(const std::vector<NodeReading>& nodes) {
        for (std::size_t i = 0; i < radios_.size(); ++i) {
            const auto& [name, setting, meter, listening] = radios_[i];
            const NodeReading node = i < nodes.size() ? nodes[i] : NodeReading{};
            findings_.push_back(
                judge_device(name, setting, bench_.radio.sample_rate_hz, node, kind_));
            if (setting.reference != "internal") {
                findings_.push_back(judge_lock(name, setting, node));
                findings_.push_back(
                    {"pps", name, Status::ok, "took its time from the common edge"});
            } else if (!freed_.contains(name)) {
                findings_.push_back(
                    {"lock", name, Status::skipped, "its clock runs free, and needs no lock"});
                findings_.push_back(
                    {"pps", name, Status::skipped, "its clock runs free, and needs no PPS"});
            }
            StreamReading stream = listening;
            const StreamReading later = meter->take_reading();
            stream.peak = std::max(stream.peak, later.peak);
            stream.noise_power = std::min(stream.noise_power, later.noise_power);
            if (i < nodes.size()) {
                // Unlike the meter, a node knows the breaks that setting the clocks anew makes.
                const protocol::NodeCounters counters = testbed_->stations()[i]->status().counters;
                stream.gaps = counters.overflows;
                stream.steps_back = counters.time_jumps;
            }
            findings_.push_back(
                judge_rate(name, setting.sample_rate_hz, stream, listened_s_, kind_));
            findings_.push_back(judge_clipping(name, stream));
        }
    }

    /// Gives the calibration that a run would use. Where there is none, a finding says why.
    std::optional<calibration::RadioCalibration> find_calibration(bool links_work) {
        try {
            if (bench_.calibration) {
                return calibration::read_radio_calibration(*bench_.calibration);
            }
            if (is_virtual_ && links_work) {
                constexpr std::size_t kMeasurements = 24;
                controller::CalibrationPlan plan{{bench_.policy().method()}, kMeasurements};
                if (bench_.clocks_synchronised()) {
                    plan.methods.insert(protocol::Method::one_way);
                }
                // The agents are busy with this examination, and the same virtual radios open here.
                const auto untapped = [&](Scenario bench, controller::Purpose purpose) {
                    for (scenario::Node& node : bench.nodes) {
                        node.device.host.clear();
                    }
                    return open_(bench, purpose, [](const auto&...) { return nullptr; });
                };
                return calibrate_radios(controller::virtual_bench_of(bench_), untapped, plan,
                                        progress_, stop_);
            }
            findings_.push_back(
                {"calibration", "", Status::skipped,
                 is_virtual_ ? "no link works to make one"
                             : "the scenario names none, so a run will accept nothing",
                 is_virtual_ ? ""
                             : "run `securend calibrate`, and name its file as `calibration`"});
        } catch (const std::runtime_error& error) {
            findings_.push_back({"calibration", "", Status::problem, error.what(),
                                 "mend the other problems first, then run `securend calibrate`"});
        }
        return std::nullopt;
    }

    std::vector<protocol::NodeSettings> uncalibrated(const Scenario& scenario) const {
        return controller::node_settings(scenario, *testbed_, std::nullopt, {});
    }

    void judge_calibration(const std::optional<calibration::RadioCalibration>& calibration,
                           const std::vector<NodeReading>& readings) {
        std::vector<protocol::NodeSettings> nodes = uncalibrated(bench_);
        if (calibration) {
            const controller::Stage stage =
                apply_calibration(calibration, bench_, *testbed_, nodes);
            for (const std::string& difference : stage.calibration_differences) {
                findings_.push_back(
                    {"calibration", "", Status::problem, difference,
                     "go back to the calibrated settings, or run `securend calibrate` again"});
            }
            if (stage.calibration_differences.empty()) {
                findings_.push_back({"calibration", "", Status::ok,
                                     bench_.calibration
                                         ? "fits these radios and settings"
                                         : "made on the virtual bench, as a run would"});
            }
        }
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            findings_.push_back(judge_loopback(nodes[i].name, readings[i], nodes[i].delays));
        }
    }

    void judge_beacons(const std::optional<calibration::RadioCalibration>& calibration,
                       Trial& beacons, const std::set<Pair>& working) {
        // This is four times the 50 ns RMS that Ettus states for the PPS of its GPSDOs.
        constexpr double kGpsSlack_ns = 200.0;
        Scenario one_way = bench_;
        one_way.protocol.kind = "b-t";
        std::vector<protocol::NodeSettings> nodes = uncalibrated(one_way);
        const double needed_ns =
            1e9 * apply_calibration(calibration, one_way, *testbed_, nodes).clock_error_m /
            bench_.policy().propagation_speed_m_s;
        for (const auto& [one, other] : working) {
            const bool idle_gps = bench_.policy().method() != protocol::Method::one_way &&
                                  (radios_[one].setting.reference == "gpsdo" ||
                                   radios_[other].setting.reference == "gpsdo");
            if (one < other) {
                findings_.push_back(
                    judge_clocks(nodes[one], nodes[other], beacons.links[{one, other}],
                                 beacons.links[{other, one}],
                                 std::max(needed_ns, idle_gps ? kGpsSlack_ns : 0.0)));
            }
        }
    }

    Scenario bench_;
    bool is_virtual_;
    Radios kind_;
    Effort effort_;
    const controller::OpenTappedTestbed& open_;
    const controller::Progress& progress_;
    const std::atomic<bool>& stop_;
    /// The nodes' radios come first, in the scenario's order, and then those of the relays.
    std::vector<Radio> radios_;
    /// These radios failed to lock or to see a PPS, and go on with their own clocks.
    std::set<std::string> freed_;
    double listened_s_ = 0.0;
    std::unique_ptr<controller::Testbed> testbed_;
    std::vector<Finding> findings_;
};

}  // namespace

std::vector<Finding> examine(const Scenario& scenario, const controller::OpenTappedTestbed& open,
                             const controller::Progress& progress, const std::atomic<bool>& stop,
                             std::optional<std::size_t> rounds) {
    return Examination(scenario, open, progress, stop, rounds).run();
}

}  // namespace securend::doctor
