// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/batch.h"

#include "common/histogram.h"
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "results/run-folder/geometry.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace securend::sweep {
namespace {

using scenario::Scenario;

std::string_view path_of(const results::Geometry& geometry, const Scenario& scenario) {
    if (!geometry.link_up) {
        return geometry.has_relay ? path::kRelayed : path::kBlocked;
    }
    protocol::Policy exact = scenario.policy();
    exact.tolerance_m = 0.0;
    const double true_m = geometry.true_m.value_or(0.0);
    return true_m > exact.kind->accepted_band(exact, true_m).longest_m ? path::kBeyondRange
                                                                       : path::kDirect;
}

/// Each edge of the accepted band moves outwards by as much as ε grows.
std::optional<double> least_tolerance_m(const protocol::Decision& decision,
                                        const protocol::Policy& policy) {
    namespace reason = protocol::reason;
    constexpr std::array kByDistance{reason::kOk,
                                     reason::kBeyondRange,
                                     reason::kNegativeDistance,
                                     reason::kLongerThanLocations,
                                     reason::kShorterThanLocations,
                                     reason::kExchangesDisagree};
    if (!decision.distance_m || std::ranges::count(kByDistance, decision.reason) == 0) {
        return std::nullopt;
    }
    return std::max({0.0, policy.tolerance_m + *decision.distance_m - decision.accepted.longest_m,
                     policy.short_side_m() + decision.accepted.shortest_m - *decision.distance_m});
}

class Counter final : public controller::Observer {
public:
    Counter(const Scenario& scenario, bool keeps_ranges, Batch& batch)
        : scenario_(scenario), keeps_ranges_(keeps_ranges), batch_(batch) {}

    void on_start(const controller::RunStart& start) override {
        batch_.rules.sample_rate_hz = start.radios.front().second.sample_rate_hz;
    }

    void on_stage(const controller::Stage& stage) override {
        // Nothing would be accepted, which a table would show as catching every relay.
        if (!stage.calibration_differences.empty()) {
            throw InputError("the calibration does not fit: " +
                             stage.calibration_differences.front());
        }
        stage_ = results::map_stage(stage);
        Rules& rules = batch_.rules;
        rules.protocol = scenario_.protocol.kind;
        rules.tolerance_m = stage.scenario.policy().tolerance_m;
        for (const scenario::Relay& relay : scenario_.relays) {
            if (relay.enabled) {
                rules.relay_ns = std::min(relay.delay_ns, rules.relay_ns.value_or(relay.delay_ns));
            }
        }
        if (const std::optional<double> limit_s = controller::paper_limit_s(scenario_)) {
            rules.paper_limit_ns = 1e9 * *limit_s;
        }
        if (const auto& spot = stage.guarantee.blind_spot()) {
            rules.every_frame_ns = 1e9 * spot->every_frame_s;
            rules.one_direction_ns = 1e9 * spot->one_direction_s;
            rules.any_frame_ns = 1e9 * spot->any_frame_s;
        }
        if (const auto& spot = stage.guarantee.reshaping) {
            rules.reshaping_ns = 1e9 * spot->any_frame_s;
        }
        if (!stage.guarantee.withheld.empty()) {
            rules.withheld = stage.guarantee.withheld;
        }
    }

    void on_setting(const controller::TraceSetting& setting) override {
        policy_ = setting.nodes.front().policy;
    }

    void on_truth(const controller::ClockTruth& truth) override { clocks_.add(truth); }

    void on_decision(const protocol::Decision& decision) override {
        const results::Geometry geometry = geometry_of(decision, *stage_, clocks_);
        Counts& counts = batch_.counts[std::string(path_of(geometry, scenario_))];
        ++counts.verdicts.at(static_cast<std::size_t>(decision.verdict));
        if (decision.verdict != protocol::Verdict::accept) {
            ++counts.reasons[decision.reason];
        }
        if (decision.distance_m && geometry.true_m) {
            counts.errors_um.push_back(
                std::llround(1e6 * (*decision.distance_m - *geometry.true_m)));
        }
        if (keeps_ranges_) {
            (counts.ranges ? *counts.ranges : counts.ranges.emplace())
                .push_back({decision.verifier, decision.peer,
                            std::string(name_of(decision.verdict)), decision.reason,
                            decision.distance_m, geometry.true_m,
                            least_tolerance_m(decision, policy_)});
        }
    }

private:
    const Scenario& scenario_;
    bool keeps_ranges_;
    Batch& batch_;
    std::shared_ptr<const results::MappedStage> stage_;
    protocol::Policy policy_;
    results::TrueClocks clocks_;
};

Rate rate_of(std::uint64_t count, std::uint64_t decisions) {
    const auto events = static_cast<double>(count);
    const auto trials = static_cast<double>(decisions);
    return {count, events / trials, calibration::clopper_pearson(events, trials)};
}

ErrorStatistics statistics_of(const std::vector<std::int64_t>& errors_um) {
    if (errors_um.empty()) {
        return {};
    }
    std::vector<double> errors_m(errors_um.size());
    std::ranges::transform(errors_um, errors_m.begin(), [](std::int64_t error_um) {
        return static_cast<double>(error_um) / 1e6;
    });
    std::ranges::sort(errors_m);
    const auto count = static_cast<double>(errors_m.size());
    const double mean_m = std::accumulate(errors_m.begin(), errors_m.end(), 0.0) / count;
    double squares = 0.0;
    for (const double error_m : errors_m) {
        squares += (error_m - mean_m) * (error_m - mean_m);
    }
    const auto quantile = [&](double share) {
        return errors_m[static_cast<std::size_t>(std::lround(share * (count - 1)))];
    };
    return {errors_m.size(),
            mean_m,
            count > 1 ? std::optional(std::sqrt(squares / (count - 1))) : std::nullopt,
            quantile(0),
            quantile(0.01),
            quantile(0.5),
            quantile(0.99),
            quantile(1),
            histogram_of(errors_m).counts};
}

void add(const Counts& part, Counts& total) {
    for (std::size_t verdict = 0; verdict < total.verdicts.size(); ++verdict) {
        total.verdicts[verdict] += part.verdicts[verdict];
    }
    for (const auto& [reason, count] : part.reasons) {
        total.reasons[reason] += count;
    }
    total.errors_um.insert(total.errors_um.end(), part.errors_um.begin(), part.errors_um.end());
    if (part.ranges) {
        std::ranges::copy(*part.ranges, std::back_inserter(total.ranges ? *total.ranges
                                                                        : total.ranges.emplace()));
    }
}

}  // namespace

bool run_batch(const Scenario& scenario, const calibration::RadioCalibration& calibration,
               bool keeps_ranges, const std::atomic<bool>& stop, Batch& batch) {
    Scenario calibrated = scenario;
    calibrated.calibration.reset();
    controller::Experiment experiment(
        calibrated, controller::burst_testbeds({.batch = (batch.point << 32U) + batch.number}));
    experiment.use_calibration(calibration);
    Counter counter(scenario, keeps_ranges, batch);
    return experiment.run({&counter}, stop).completed;
}

std::vector<Row> rows_of(const std::vector<Batch>& batches,
                         const std::vector<std::string>& values) {
    std::map<std::string, Counts> totals;
    for (const Batch& batch : batches) {
        for (const auto& [path, counts] : batch.counts) {
            add(counts, totals[path]);
        }
    }
    std::vector<Row> rows;
    for (const auto& [path, total] : totals) {
        const auto& [accepted, rejected, no_result] = total.verdicts;
        const std::uint64_t decisions = accepted + rejected + no_result;
        std::string reasons;
        for (const auto& [reason, count] : total.reasons) {
            reasons += fmt::format("{}{} {}", reasons.empty() ? "" : " + ", count, reason);
        }
        rows.push_back({values, path, decisions, rate_of(accepted, decisions),
                        rate_of(rejected, decisions), rate_of(no_result, decisions),
                        statistics_of(total.errors_um), reasons, batches.front().rules,
                        batches.front().point, total.ranges.value_or(std::vector<Range>())});
    }
    return rows;
}

}  // namespace securend::sweep
