// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/sweep.h"

#include "analysis/sweep/calibrations.h"
#include "analysis/sweep/journal.h"
#include "analysis/sweep/ranges.h"
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/node_settings.h"
#include "results/cache/fingerprint.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <thread>

namespace securend::sweep {
namespace {

namespace fs = std::filesystem;
using scenario::Scenario;

/// A batch is about half a second of work. Changing its size changes every result.
constexpr std::uint64_t kDecisionsInBatch = 100;
constexpr std::uint64_t kMostBatches = 10'000'000;

double thread_cpu_s() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

std::uint64_t pairs_in(const Scenario& scenario) {
    return scenario.nodes.size() * (scenario.nodes.size() - 1);
}

struct Point {
    std::uint64_t rounds = 0;
    std::uint64_t rounds_in_batch = 0;
    /// A batch that is not done has the number 0.
    std::vector<Batch> batches;
};

class Sweep {
public:
    Sweep(const Plan& plan, const Job& job, const std::atomic<bool>& stop)
        : plan_(plan), job_(job), stop_(stop), calibrations_(plan.calibration, stop) {}

    Result run() {
        const std::string id = plan_points();
        Journal journal(journal_of(job_.out), id, job_.shard, job_.if_exists);
        take_up(journal.take_saved());
        {
            std::vector<std::jthread> threads;
            while (threads.size() < std::min(job_.threads, waiting_.size())) {
                threads.emplace_back([&] { work(journal); });
            }
        }
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        result_.calibrations = calibrations_.size();
        if (done_ < waiting_.size()) {
            return result_;
        }
        Table& table = result_.table.emplace(Table{id, plan_.grid.size(), job_.shard});
        for (const Axis& axis : plan_.grid.axes()) {
            table.keys.push_back(axis.key);
        }
        for (const auto& [number, point] : points_) {
            std::ranges::move(rows_of(point.batches, plan_.grid.values_at(number - 1)),
                              std::back_inserter(table.rows));
        }
        write_table(table, job_.out, job_.if_exists);
        journal.remove();
        return result_;
    }

private:
    /// Checks and divides the shard's points, and returns the name of the whole sweep.
    std::string plan_points() {
        const controller::CalibrationPlan& bench = plan_.calibration;
        std::string id = fmt::format("{} {} {} {} {} {}", plan_.version, kDecisionsInBatch,
                                     plan_.decisions.value_or(0), bench.measurements,
                                     bench.false_reject, bench.catch_probability);
        id += plan_.keeps_ranges ? " ranges" : "";
        results::Fingerprints fingerprints;
        std::uint64_t all_decisions = 0;
        std::uint64_t all_batches = 0;
        for (std::uint64_t number = 1; number <= plan_.grid.size(); ++number) {
            const Scenario scenario = plan_.grid.scenario_at(number - 1);
            // Shards may run on hosts that have other private keys, or none.
            Scenario keyless = scenario;
            for (scenario::Node& node : keyless.nodes) {
                node.key_file.reset();
            }
            id = results::hash_of(fmt::format("{}{}{}", id, plan_.grid.name_of(number - 1),
                                              fingerprints.of(std::move(keyless))));
            const std::uint64_t pairs = pairs_in(scenario);
            const std::uint64_t rounds = plan_.decisions
                                             ? (*plan_.decisions + pairs - 1) / pairs
                                             : static_cast<std::uint64_t>(scenario.protocol.rounds);
            all_decisions += rounds * pairs;
            if (plan_.keeps_ranges && all_decisions > kMostKeptRanges) {
                throw InputError(
                    fmt::format("a sweep keeps at most {} ranges; ask for fewer", kMostKeptRanges));
            }
            if (!job_.shard.has(number)) {
                continue;
            }
            at_point(number, [&] { check(scenario); });
            Point& point = points_[number];
            point.rounds = rounds;
            point.rounds_in_batch = std::max<std::uint64_t>(1, kDecisionsInBatch / pairs);
            const std::uint64_t batches = (point.rounds - 1) / point.rounds_in_batch + 1;
            all_batches += batches;
            if (all_batches > kMostBatches) {
                throw InputError("that is over a billion decisions; ask for fewer, or use --shard");
            }
            point.batches.resize(batches);
        }
        // The letter keeps a spreadsheet from taking it for a number.
        return "s" + id;
    }

    void at_point(std::uint64_t number, const std::function<void()>& action) const {
        try {
            action();
        } catch (const InputError& error) {
            const std::string name = plan_.grid.name_of(number - 1);
            throw InputError(name.empty() ? error.what()
                                          : fmt::format("with {}: {}", name, error.what()));
        }
    }

    void check(const Scenario& scenario) {
        if (!scenario.changes.empty()) {
            throw scenario.origin.error("change.0",
                                        "a sweep holds each point steady; drop the [[change]] with "
                                        "--set 'change=[]', and put its keys in --vary");
        }
        const auto testbed = controller::open_burst_testbed(scenario, controller::Purpose::run);
        if (!scenario.calibration) {
            return;
        }
        auto nodes = controller::node_settings(scenario, *testbed, std::nullopt, {});
        const controller::Stage stage = controller::apply_calibration(
            calibrations_.of(scenario).calibration, scenario, *testbed, nodes);
        if (!stage.calibration_differences.empty()) {
            throw scenario.origin.error(
                "calibration", "it does not fit: " + stage.calibration_differences.front());
        }
    }

    void take_up(std::vector<Batch> saved) {
        for (Batch& batch : saved) {
            const auto point = points_.find(batch.point);
            if (point == points_.end() || batch.number - 1 >= point->second.batches.size()) {
                throw InputError(journal_of(job_.out).string(), 0,
                                 "holds a batch that this sweep does not have; remove the file");
            }
            point->second.batches[batch.number - 1] = std::move(batch);
            ++result_.batches_resumed;
        }
        for (const auto& [number, point] : points_) {
            for (std::uint64_t batch = 1; batch <= point.batches.size(); ++batch) {
                if (point.batches[batch - 1].number == 0) {
                    waiting_.emplace_back(batch, number);
                }
            }
        }
        // Threads then work at different points, and seldom wait for the same calibration.
        std::ranges::sort(waiting_);
        report_progress();
    }

    void work(Journal& journal) {
        for (std::size_t next = next_++; next < waiting_.size() && !stop_; next = next_++) {
            try {
                Batch batch{.point = waiting_[next].second, .number = waiting_[next].first};
                at_point(batch.point, [&] { run_and_save(batch, journal); });
            } catch (...) {
                const std::scoped_lock lock(mutex_);
                failure_ = std::current_exception();
                next_ = waiting_.size();
            }
        }
    }

    void run_and_save(Batch& batch, Journal& journal) {
        Point& point = points_.at(batch.point);
        Scenario scenario = plan_.grid.scenario_at(batch.point - 1);
        const std::uint64_t rounds = std::min(
            point.rounds_in_batch, point.rounds - (batch.number - 1) * point.rounds_in_batch);
        scenario.protocol.rounds = static_cast<std::int64_t>(rounds);
        const Calibrations::Entry& entry = calibrations_.of(scenario);
        batch.rules.calibration = entry.source;
        const double start_s = thread_cpu_s();
        if (!entry.calibration ||
            !run_batch(scenario, *entry.calibration, plan_.keeps_ranges, stop_, batch)) {
            return;
        }
        const std::scoped_lock lock(mutex_);
        result_.cpu_s += thread_cpu_s() - start_s;
        result_.exchanges += rounds * pairs_in(scenario) * scenario.policy().exchanges_per_decision;
        journal.append(batch);
        point.batches[batch.number - 1] = batch;
        ++done_;
        report_progress();
    }

    void report_progress() const {
        const auto resumed = static_cast<double>(result_.batches_resumed);
        job_.progress("sweeping", (resumed + static_cast<double>(done_)) /
                                      (resumed + static_cast<double>(waiting_.size())));
    }

    const Plan& plan_;
    const Job& job_;
    const std::atomic<bool>& stop_;
    Calibrations calibrations_;
    std::map<std::uint64_t, Point> points_;
    /// Each item holds the number of a batch, and then that of its point.
    std::vector<std::pair<std::uint64_t, std::uint64_t>> waiting_;
    std::atomic<std::size_t> next_ = 0;

    std::mutex mutex_;
    std::size_t done_ = 0;
    std::exception_ptr failure_;
    Result result_;
};

}  // namespace

fs::path journal_of(const fs::path& out) {
    return out.string() + ".progress";
}

Result run_sweep(const Plan& plan, const Job& job, const std::atomic<bool>& stop) {
    if (job.shard.count > plan.grid.size()) {
        throw InputError(fmt::format(
            "{} shards are more than the sweep's {} points; take fewer, or add --vary seed=1:{}",
            job.shard.count, plan.grid.size(), job.shard.count));
    }
    std::error_code ignored;
    if (fs::is_directory(job.out, ignored)) {
        throw InputError(job.out.string(), 0, "is a folder; --out takes the name of a CSV file");
    }
    for (const fs::path& file : {job.out, plan.keeps_ranges ? ranges_file_of(job.out) : job.out}) {
        // A sweep that was killed between its two files still has its journal, and may go on.
        const bool is_own = file != job.out && fs::exists(journal_of(job.out), ignored);
        if (job.if_exists == IfExists::refuse && !is_own && fs::exists(file, ignored)) {
            throw InputError(file.string(), 0, "exists already; --force overwrites it");
        }
    }
    return Sweep(plan, job, stop).run();
}

}  // namespace securend::sweep
