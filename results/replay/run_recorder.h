// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/replay/run_record.h"
#include "results/replay/stream_recorder.h"

#include <set>

namespace securend::recording {

/// Adds to a run's folder all that a replay needs. It must come after the RunFolder among the
/// observers, and the run must open its radios through `opener`. No failure here ends the run.
class RunRecorder final : public controller::Observer {
public:
    using Warn = std::function<void(const std::string&)>;

    RunRecorder(std::filesystem::path folder, Keep keep, Warn warn);

    controller::OpenTestbed opener(controller::OpenTappedTestbed open);

    void on_start(const controller::RunStart& start) override;
    void on_round(const controller::RunSummary& so_far) override;
    void on_end(const controller::RunSummary& summary) override;

private:
    class WatchedTestbed;

    void note(const Exchange& exchange);
    void try_to(const std::string& what, const std::function<void()>& action);
    void report_troubles();

    std::filesystem::path folder_;
    Keep keep_;
    Warn warn_;
    /// The nodes' radios come first, in their order.
    std::vector<std::shared_ptr<StreamRecorder>> radios_;
    std::vector<std::uint64_t> samples_needed_;
    std::set<std::string> reported_;
    bool run_has_started_ = false;
    std::optional<LineFile> exchanges_;
    std::function<void()> close_exchange_ = [] {};
};

}  // namespace securend::recording
