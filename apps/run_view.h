// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/terminal.h"
#include "controller/experiment/experiment.h"

#include <chrono>

namespace securend::apps {

std::string coloured_verdict(protocol::Verdict verdict);

/// Shows progress and warnings on standard error, and on a terminal a table of the latest
/// decisions that updates in place.
class RunView final : public controller::Observer {
public:
    explicit RunView(bool live_table) : live_table_(live_table && stdout_is_terminal()) {}

    void on_progress(const std::string& step, double share_done) override;
    void on_start(const controller::RunStart& start) override;
    void on_stage(const controller::Stage& stage) override;
    void on_refused_change(const std::string& cause) override;
    void on_decision(const protocol::Decision& decision) override;
    void on_round(const controller::RunSummary& so_far) override;
    void on_end(const controller::RunSummary& summary) override;

    /// Prints a warning, unless the same one was printed before.
    void warn(const std::string& warning);

private:
    void draw(std::uint64_t round);
    void wipe_table();

    bool live_table_;
    ProgressLine progress_;
    controller::RunStart start_;
    std::int64_t rounds_ = 0;
    std::set<std::string> warned_;
    std::map<std::string, std::optional<std::string>> host_troubles_;
    std::map<std::pair<std::string, std::string>, protocol::Decision> latest_;
    std::size_t lines_drawn_ = 0;
    std::chrono::steady_clock::time_point drawn_at_;
};

}  // namespace securend::apps
