// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/calibrations.h"

#include "controller/burst/burst_testbed.h"
#include "controller/scenario/scenario_file.h"

namespace securend::sweep {
namespace {

using scenario::Scenario;

/// Gives the point's virtual bench. Whatever a calibration does not depend on gets a fixed value,
/// so that points can share one.
Scenario plain_bench_of(const Scenario& point) {
    const protocol::Method method = point.policy().method();
    Scenario bench = point;
    bench.protocol = {.kind = method == protocol::Method::one_way ? "b-t" : "cr-t",
                      .double_sided = method != protocol::Method::two_way,
                      .exchanges_per_decision = point.protocol.exchanges_per_decision,
                      .velocity_factor = point.protocol.velocity_factor};
    bench.protocol.reply_delay_ms =
        method == protocol::Method::two_way
            ? point.protocol.reply_delay_ms
            : 2e3 * scenario::least_reply_delay_s(bench, bench.radio.sample_rate_hz);
    for (std::size_t i = 0; bench.air.snr_db && i < bench.nodes.size(); ++i) {
        bench.nodes[i].position_m = {10.0 * static_cast<double>(i), 0, 0};
    }
    // An echo is worth its samples only if something can change it.
    bench.radio.check_echo = point.radio.check_echo && point.echoes_may_change();
    return controller::virtual_bench_of(bench);
}

}  // namespace

const Calibrations::Entry& Calibrations::of(const Scenario& point) {
    std::unique_lock lock(mutex_);
    const Scenario bench = plain_bench_of(point);
    std::shared_future<Entry>& shared =
        entries_[point.calibration ? point.calibration->string() : scenario::to_toml(bench)];
    if (!shared.valid()) {
        shared = std::async(std::launch::deferred, [this, bench] { return make(bench); });
    }
    const std::shared_future<Entry> own = shared;
    lock.unlock();
    return own.get();
}

Calibrations::Entry Calibrations::make(Scenario bench) const {
    if (bench.calibration) {
        return {calibration::read_radio_calibration(*bench.calibration), "file"};
    }
    controller::CalibrationPlan plan = plan_;
    plan.methods = {bench.policy().method()};
    const auto calibrate = [&] {
        return controller::calibrate_radios(
            bench, controller::open_burst_testbed, plan, [](const std::string&, double) {}, stop_);
    };
    try {
        return {calibrate(), "bench"};
    } catch (const InputError&) {
        throw;
    } catch (const std::runtime_error&) {
        // A sweep over SNR should reach the point at which the link fails.
        bench.air.snr_db = 20.0;
        return {calibrate(), "bench-20dB"};
    }
}

}  // namespace securend::sweep
