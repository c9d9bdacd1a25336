// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/run_view.h"

#include "apps/table.h"
#include "common/quantity_text.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace securend::apps {
namespace {

using controller::RunSummary;
using protocol::Verdict;

std::size_t terminal_rows() {
    winsize size{};
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 5 ? size.ws_row : 24;
}

}  // namespace

std::string coloured_verdict(Verdict verdict) {
    constexpr std::array kColours{Colour::green, Colour::red, Colour::yellow};
    return coloured(name_of(verdict), kColours.at(static_cast<std::size_t>(verdict)));
}

void RunView::on_progress(const std::string& step, double share_done) {
    progress_.show(step, share_done);
}

void RunView::on_start(const controller::RunStart& start) {
    progress_.wipe();
    start_ = start;
}

void RunView::on_stage(const controller::Stage& stage) {
    rounds_ = stage.scenario.protocol.rounds;
    const double asked_hz = stage.scenario.radio.sample_rate_hz;
    if (const double given_hz = start_.radios.front().second.sample_rate_hz;
        std::abs(given_hz - asked_hz) > 1.0) {
        warn(fmt::format("the radios run at {:.9g} MS/s, their nearest rate to {:.9g}",
                         given_hz / 1e6, asked_hz / 1e6));
    }
    for (const std::string& difference : stage.calibration_differences) {
        warn("nothing will be accepted: " + difference);
    }
    for (const std::string& warning : stage.warnings) {
        warn(warning);
    }
}

void RunView::on_refused_change(const std::string& cause) {
    warn("a change was left out: " + cause);
}

void RunView::on_decision(const protocol::Decision& decision) {
    if (!live_table_) {
        return;
    }
    latest_[{decision.verifier, decision.peer}] = decision;
    const auto now = std::chrono::steady_clock::now();
    if (now - drawn_at_ > std::chrono::milliseconds(80)) {
        drawn_at_ = now;
        draw(decision.round);
    }
}

void RunView::on_round(const RunSummary& so_far) {
    for (const controller::HostStatus& host : so_far.hosts) {
        if (std::exchange(host_troubles_[host.name], host.trouble) != host.trouble) {
            warn(host.trouble
                     ? fmt::format("round {}: host {} is lost: {}", so_far.rounds_done, host.name,
                                   *host.trouble)
                     : fmt::format("round {}: host {} is back", so_far.rounds_done, host.name));
        }
    }
    for (const std::string& warning : so_far.stages.back().warnings) {
        warn(warning);
    }
}

void RunView::on_end(const RunSummary& /*summary*/) {
    wipe_table();
}

void RunView::warn(const std::string& warning) {
    if (warned_.insert(warning).second) {
        wipe_table();
        print_warnings({&warning, 1});
    }
}

void RunView::draw(std::uint64_t round) {
    std::vector<Row> rows{
        {"verifier", "peer", "protocol", "time of flight", "distance", "verdict", ""}};
    for (const auto& [pair, decision] : latest_) {
        rows.push_back({decision.verifier, decision.peer, decision.protocol,
                        decision.tof_ns ? format_duration(*decision.tof_ns * 1e-9) : "-",
                        decision.distance_m ? format_length(*decision.distance_m) : "-",
                        coloured_verdict(decision.verdict), protocol::explain(decision)});
    }
    rows.resize(std::min(rows.size(), terminal_rows() - 3));
    wipe_table();
    // Long lines are cut, not wrapped, so that the count of lines stays true.
    fmt::print("\033[?7lround {} of {}\n{}\033[?7h", round, rounds_, format_table(rows, "<<<>><<"));
    std::fflush(stdout);
    lines_drawn_ = rows.size() + 1;
}

void RunView::wipe_table() {
    if (lines_drawn_ > 0) {
        fmt::print("\r\033[{}A\033[J", lines_drawn_);
        std::fflush(stdout);
        lines_drawn_ = 0;
    }
}

}  // namespace securend::apps
