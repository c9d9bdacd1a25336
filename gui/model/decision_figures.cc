// SPDX-License-Identifier: GPL-3.0-or-later
// This file plots the frames and the CIR of one decision.
#include "gui/model/figures.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::gui {
namespace {

using Style = Figure::Series::Style;

/// Shows the decision in focus, or says why there is nothing to show.
Figure decision_figure(const Session& session, const std::string& title,
                       void (*fill)(const protocol::Decision&, Figure&)) {
    Figure figure{title};
    const std::optional<History::Id> id = session.current();
    try {
        if (!id) {
            figure.placeholder = "No decision yet";
        } else if (const auto decision = session.whole_decision(*id); decision.frames.empty()) {
            figure.placeholder = "No frame was timed: " + protocol::explain(decision);
        } else {
            fill(decision, figure);
        }
    } catch (const InputError& error) {
        figure.placeholder = error.what();
    }
    return figure;
}

void fill_frames(const protocol::Decision& decision, Figure& figure) {
    Figure::Series path{Style::line, Ink::faint};
    Figure::Series frames{Style::big_points, Ink::accent};
    const Timestamp first = std::ranges::min(decision.frames, {}, &protocol::FrameTime::time).time;
    double last_ms = 0.0;
    for (const protocol::FrameTime& frame : decision.frames) {
        const double at_ms = 1e3 * (frame.time - first);
        const double lane = frame.sent ? 1.0 : 0.0;
        path.add(at_ms, lane);
        frames.add(at_ms, lane);
        figure.labels.push_back({at_ms, lane, frame.type, !frame.sent});
        last_ms = std::max(last_ms, at_ms);
    }
    const double room_ms = last_ms > 0.0 ? 0.12 * last_ms : 1.0;
    figure.title = "Frames at " + decision.verifier;
    figure.x = {"Time (ms)", -room_ms, last_ms + room_ms};
    figure.y = {"", -0.7, 1.7, false, {{0.0, "heard"}, {1.0, "sent"}}};
    figure.series = {path, frames};
}

void fill_correlation(const protocol::Decision& decision, Figure& figure) {
    if (!decision.timed_frame || decision.timed_frame->profile.magnitudes.empty()) {
        figure.placeholder = "This decision holds no correlation";
        return;
    }
    const CorrelationProfile& profile = decision.timed_frame->profile;
    // A run stores the magnitudes in whole percent, so nothing fainter is known.
    static constexpr double kFloor_db = -40.0;
    const auto series_of = [&](const std::vector<float>& magnitudes, Figure::Series series) {
        for (std::size_t i = 0; i < magnitudes.size(); ++i) {
            series.add(static_cast<double>(i) * profile.step_ns - profile.first_path_ns,
                       std::max(kFloor_db, 20 * std::log10(double{magnitudes[i]})));
        }
        return series;
    };
    const bool has_calibrated = !profile.expected.empty();
    figure.series = {series_of(profile.magnitudes,
                               {Style::area, Ink::accent, has_calibrated ? "measured" : ""})};
    if (has_calibrated) {
        figure.series.push_back(
            series_of(profile.expected, {Style::dotted_line, Ink::text, "calibrated"}));
    }
    if (decision.shape_score_db) {
        figure.title += fmt::format(", misfit {:.0f} dB", *decision.shape_score_db);
    }
    figure.x = {"After the first path (ns)", figure.series[0].x.front(), figure.series[0].x.back()};
    figure.y = {"dB", kFloor_db, 10.0};
    figure.rules = {{0.0, "first path", Ink::text}};
}

}  // namespace

Figure frames_figure(const Session& session) {
    return decision_figure(session, "Frames", fill_frames);
}

Figure correlation_figure(const Session& session) {
    return decision_figure(session, "Channel", fill_correlation);
}

}  // namespace securend::gui
