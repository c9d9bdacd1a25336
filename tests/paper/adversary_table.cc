// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/paper/trial.h"

#include <algorithm>

namespace securend::testing {
namespace {

constexpr double kDistance_m = 30.0;
constexpr double kRelayDelay_s = 20e-9;

std::string attack(const std::string& keys) {
    return "relay.0.attack={" + keys + "}";
}

/// An analog relay in the line between the nodes.
std::string relay(const std::string& keys,
                  const std::string& first_end = "[1,0,1],reaches=['alice']",
                  const std::string& second_end = "[29,0,1],reaches=['bob']") {
    return "{kind='analog'," + keys + ",ends=[{position_m=" + first_end +
           "},{position_m=" + second_end + "}]}";
}

std::string guess(const std::string& look_ns, const std::string& advance_ns,
                  const std::string& snr_db, const std::string& boost_db) {
    return attack("tactic='guess',look_ns=" + look_ns + ",advance_ns=" + advance_ns +
                  ",snr_db=" + snr_db + ",boost_db=" + boost_db);
}

}  // namespace

const std::vector<Adversary>& adversaries() {
    static const std::vector<Adversary> all{
        {"forwards", {"relay=[" + relay("name='a',delay_ns=20") + "]"}},
        {"chain of two",
         {"relay=[" +
          relay("name='a',delay_ns=10", "[1,0,1],reaches=['alice']", "[14,0,1],reaches=['b-1']") +
          "," + relay("name='b',delay_ns=10", "[16,0,1],reaches=['a-2']") + "]"}},
        {"decodes and forwards", {attack("tactic='decode'")}},
        {"replays all, 20 ns early", {attack("tactic='replay',advance_ns=20")}},
        {"replays the answers, 40 ns early",
         {attack("tactic='replay',advance_ns=40,frames=['beacon','response','authenticator']")}},
        {"holds the first frame 2 µs",
         {attack("tactic='delay',hold_ns=2000,frames=['beacon','challenge']")}},
        {"holds the response 2 µs", {attack("tactic='delay',hold_ns=2000,frames=['response']")}},
        {"holds the final frame 2 µs", {attack("tactic='delay',hold_ns=2000,frames=['final']")}},
        {"holds the signature 2 µs",
         {attack("tactic='delay',hold_ns=2000,frames=['authenticator']")}},
        {"drops the final frame", {attack("tactic='drop',frames=['final']")}},
        // 5.5 periods of the carrier later.
        {"adds a copy in opposite phase, −3 dB",
         {"relay=[" + relay("name='a',delay_ns=20") + "," +
          relay("name='b',delay_ns=22.245,gain_db=-3") + "]"}},
        {"guesses blindly, +0 dB", {guess("0", "40", "60", "0")}},
        {"guesses blindly, +12 dB", {guess("0", "40", "60", "12")}},
        {"reads 40 ns of a chip at 20 dB, sends it 22 ns early", {guess("40", "22", "20", "20")}},
        {"reads 40 ns at 60 dB, 22 ns early", {guess("40", "22", "60", "20")}},
        {"reads 40 ns at 60 dB, 80 ns early", {guess("40", "80", "60", "20")}},
        {"reads 20 ns at 60 dB, 100 ns early", {guess("20", "100", "60", "20")}},
        {"filters, 20 ns early", {attack("tactic='filter',advance_ns=20,snr_db=60,boost_db=20")}},
        {"at 100 MS/s: reads 5 ns at 60 dB, 25 ns early",
         {"radio.sample_rate=100e6", guess("5", "25", "60", "20")}},
    };
    return all;
}

AttackResult AttackBench::run(const Adversary& adversary, const std::string& protocol,
                              std::size_t trials) {
    std::vector<std::string> settings = adversary.settings;
    settings.insert(settings.end(),
                    {"protocol.kind=" + protocol, "protocol.rounds=" + std::to_string(trials / 2)});
    const scenario::Scenario scenario = paper_scenario("leading-edge", settings);
    const std::pair key(scenario.radio.sample_rate_hz, scenario.policy().method());
    if (!calibrations_.contains(key)) {
        calibrations_[key] = calibration_for(scenario, measurements_);
    }
    const Trial trial = run_trial(scenario, calibrations_[key]);
    const double forwarded_m = kDistance_m + kRelayDelay_s * protocol::kSpeedOfLight_m_s;
    AttackResult result{.trials = trial.decisions.size()};
    for (const protocol::Decision& decision : trial.decisions) {
        result.accepted += decision.verdict == protocol::Verdict::accept ? 1 : 0;
        if (decision.distance_m) {
            const double shortening_m = forwarded_m - *decision.distance_m;
            result.shortening_m =
                std::max(result.shortening_m.value_or(shortening_m), shortening_m);
        }
    }
    for (const audit::Finding& finding : trial.report.findings) {
        result.unexplained += finding.failed_assumptions.empty() ? finding.count : 0;
    }
    return result;
}

}  // namespace securend::testing
