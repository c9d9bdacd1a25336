// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/trace.h"
#include "analysis/check/forecast.h"
#include "controller/experiment/trace.h"

/// Runs of the virtual radios burst by burst, each with its audit.
namespace securend::testing {

/// scenarios/paper/NAME.toml, with settings as KEY=VALUE.
scenario::Scenario paper_scenario(const std::string& name,
                                  const std::vector<std::string>& settings = {});

/// On the scenario's empty bench, for every method that it uses, or for all that its clocks allow.
calibration::RadioCalibration calibration_for(const scenario::Scenario& scenario,
                                              std::size_t measurements = 40,
                                              bool all_methods = false);

struct Trial {
    std::vector<protocol::Decision> decisions;
    std::vector<controller::TraceEvent> events;
    /// The text of setting.jsonl and of truth.jsonl.
    std::string setting;
    std::string truth;
    audit::Trace trace;
    audit::Report report;

    /// A letter for each round: Accept, Reject or No result.
    std::string verdicts(const std::string& verifier, const std::string& peer) const;
};

/// Each `batch` has noise and nonces of its own.
Trial run_trial(const scenario::Scenario& scenario,
                const calibration::RadioCalibration& calibration, std::uint64_t batch = 0);
Trial run_trial(const scenario::Scenario& scenario);

/// Each finding as "RULE PROTOCOL: ASSUMPTION ASSUMPTION", with "bug" where none failed.
std::vector<std::string> findings_of(const audit::Report& report);

/// A relay between two nodes that cannot hear each other: leading-edge.toml with other settings.
struct Adversary {
    std::string name;
    std::vector<std::string> settings;
};

const std::vector<Adversary>& adversaries();

struct AttackResult {
    std::size_t trials = 0;
    std::size_t accepted = 0;
    /// The distance through a relay that only forwards, less the shortest that was measured.
    /// Nothing if no distance was.
    std::optional<double> shortening_m;
    /// Findings that no assumption explains.
    std::size_t unexplained = 0;
};

/// Keeps the calibrations that it makes.
class AttackBench {
public:
    explicit AttackBench(std::size_t measurements) : measurements_(measurements) {}

    AttackResult run(const Adversary& adversary, const std::string& protocol, std::size_t trials);

private:
    std::size_t measurements_;
    std::map<std::pair<double, protocol::Method>, calibration::RadioCalibration> calibrations_;
};

}  // namespace securend::testing
