// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/replayed_time.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace securend::recording {
namespace {

/// A replay can follow radios that drift, but not a clock or a delay that steps within an exchange.
bool has_steps(const std::vector<controller::ClockTruth>& readings) {
    constexpr double kLeastStep_s = 1e-10;
    std::map<std::string, const controller::ClockTruth*> latest;
    return std::ranges::any_of(readings, [&](const controller::ClockTruth& now) {
        const controller::ClockTruth* before = std::exchange(latest[now.radio], &now);
        return now.disturbed && before != nullptr &&
               std::max({std::abs(before->air_time_s(now.reads) - now.air_s),
                         std::abs(before->send_lag_s - now.send_lag_s),
                         std::abs(before->receive_lag_s - now.receive_lag_s)}) > kLeastStep_s;
    });
}

}  // namespace

// The events of an `sdr` relay are not replayed, and true times would show them to be missing.
ReplayedTime::ReplayedTime(const RunRecord& record)
    : record_(record),
      tells_truth_(!has_steps(record.truth) &&
                   std::ranges::count(record.replayed.stages.at(1).relays, scenario::RelayKind::sdr,
                                      &scenario::Relay::kind) == 0) {
    enter_round(1);
}

void ReplayedTime::on_setting(const controller::TraceSetting& setting) {
    believed_.clear();
    for (const protocol::NodeSettings& node : setting.nodes) {
        believed_.push_back(node.delays.value_or(protocol::RadioDelays{}));
    }
}

void ReplayedTime::enter_round(std::uint64_t round) {
    if (const auto start = record_.starts_s.find(round); start != record_.starts_s.end()) {
        elapsed_s_ = start->second;
        offset_s_.reset();
    }
    round_ = round;
    take_readings();
}

/// A reading that came with a new setting is due at the start of its round, and any other at its
/// own time.
void ReplayedTime::take_readings() {
    for (; next_reading_ < record_.truth.size(); ++next_reading_) {
        const controller::ClockTruth& reading = record_.truth[next_reading_];
        if (reading.round > round_ ||
            (reading.round == round_ && reading.disturbed && reading.from_s > elapsed_s_)) {
            return;
        }
        readings_[reading.radio] = reading;
    }
}

void ReplayedTime::pass_exchange(double first_sample_s, double end_sample_s) {
    offset_s_ = offset_s_.value_or(elapsed_s_ - first_sample_s);
    elapsed_s_ = std::max(elapsed_s_, *offset_s_ + end_sample_s);
    take_readings();
}

std::vector<air::RadioTruth> ReplayedTime::truth() const {
    std::vector<air::RadioTruth> radios;
    for (std::size_t i = 0; tells_truth_ && i < believed_.size(); ++i) {
        const auto found = readings_.find(record_.replayed.start.radios[i].first);
        if (found == readings_.end()) {
            return {};
        }
        const controller::ClockTruth& reading = found->second;
        radios.push_back({.air_s = reading.air_s,
                          .reads = {reading.reads.seconds(), reading.reads.fraction_s()},
                          .clock_ppm = reading.clock_ppm,
                          .tx_delay_s = believed_[i].transmit_s + reading.send_lag_s,
                          .rx_delay_s = believed_[i].receive_s - reading.receive_lag_s});
    }
    return radios;
}

}  // namespace securend::recording
