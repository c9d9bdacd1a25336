// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/replay/run_record.h"

namespace securend::recording {

/// Gives a replay the true time of its run. Moving nodes then state the same locations again, and
/// the replay's folder gets the same truth for the audit.
class ReplayedTime final : public controller::Observer {
public:
    explicit ReplayedTime(const RunRecord& record);

    void on_setting(const controller::TraceSetting& setting) override;
    void on_round(const controller::RunSummary& so_far) override {
        enter_round(so_far.rounds_done + 1);
    }

    /// The two times are counted by the samples of one radio.
    void pass_exchange(double first_sample_s, double end_sample_s);

    double elapsed_s() const { return elapsed_s_; }

    /// Gives the state of the nodes' radios. It is empty if the replay cannot tell the whole truth,
    /// and the replay is then audited as a run on real radios is.
    std::vector<air::RadioTruth> truth() const;

private:
    void enter_round(std::uint64_t round);
    void take_readings();

    const RunRecord& record_;
    bool tells_truth_;
    std::uint64_t round_ = 1;
    std::size_t next_reading_ = 0;
    /// Each radio's reading that is in force is listed under its name.
    std::map<std::string, controller::ClockTruth> readings_;
    /// The stored lags are relative to these delays, which the nodes believe in.
    std::vector<protocol::RadioDelays> believed_;
    double elapsed_s_ = 0.0;
    /// This is the true time less the time by the samples. The next exchange sets it if it is
    /// empty.
    std::optional<double> offset_s_ = 0.0;
};

}  // namespace securend::recording
