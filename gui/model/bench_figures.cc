// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/figures.h"

#include <algorithm>

namespace securend::gui {
namespace {

using Style = Figure::Series::Style;

constexpr const char* kNoSamples = "A live run shows here what the radio receives";

/// The limits move in steps of 10 dB, so that the axis rests while the levels waver.
Figure::Axis decibel_axis(std::string label, const Figure::Series& low,
                          const Figure::Series& high) {
    return {std::move(label), 10 * std::floor(std::ranges::min(low.y) / 10 - 0.5),
            10 * std::ceil(std::ranges::max(high.y) / 10 + 0.5)};
}

/// Without samples there is no level to plot, so this plots the SNR of the last few rounds.
Figure snr_figure(const Session& session, std::size_t radio) {
    const History& history = session.history();
    const History::Id last = *session.cursor();
    Figure::Series snr{Style::points, Ink::accent};
    for (auto id = last + 1;
         id > history.first_id() &&
         history.at(id - 1).round + Session::kMostLevels > history.at(last).round;
         --id) {
        const Entry& entry = history.at(id - 1);
        if (entry.pair().verifier == radio && std::isfinite(entry.snr_db)) {
            snr.add(static_cast<double>(entry.round), entry.snr_db);
        }
    }
    if (snr.x.empty()) {
        return {.title = "SNR", .placeholder = "This radio timed no frame lately"};
    }
    return {.title = "SNR of timed frames",
            .x = {"Round", snr.x.back() - 1, snr.x.front() + 1, true},
            .y = decibel_axis("SNR (dB)", snr, snr),
            .series = {snr}};
}

std::vector<calibration::TradePoint> curve_of(const Trade& trade) {
    return calibration::trade_curve(trade.method.errors, {0.0, trade.largest_tolerance_m()},
                                    trade.excess_m);
}

}  // namespace

Figure spectrum_figure(const Session& session, std::size_t radio) {
    if (radio >= session.radios().size() || !session.radios()[radio].spectrum) {
        return {.title = "Spectrum", .placeholder = kNoSamples};
    }
    const RadioState& state = session.radios()[radio];
    Figure::Series loudest{Style::area, Ink::accent, "strongest burst"};
    Figure::Series quietest{Style::line, Ink::silent, "noise"};
    const auto bins = static_cast<double>(state.spectrum->loudest_db.size());
    for (std::size_t i = 0; i < state.spectrum->loudest_db.size(); ++i) {
        const double offset = static_cast<double>(i) / bins - 0.5;
        const double at_mhz =
            (state.setting.center_freq_hz + offset * state.setting.sample_rate_hz) / 1e6;
        loudest.add(at_mhz, state.spectrum->loudest_db[i]);
        quietest.add(at_mhz, state.spectrum->quietest_db[i]);
    }
    return {.title = "Spectrum at " + state.name,
            .x = {"Frequency (MHz)", loudest.x.front(), loudest.x.back()},
            .y = decibel_axis("Power in a bin (dBFS)", quietest, loudest),
            .series = {loudest, quietest}};
}

Figure level_figure(const Session& session, std::size_t radio) {
    if (radio >= session.levels().size() || session.levels()[radio].empty()) {
        if ((!session.is_live() || session.uses_burst_engine()) && session.cursor()) {
            return snr_figure(session, radio);
        }
        return {.title = "Level", .placeholder = kNoSamples};
    }
    Figure::Series loudest{Style::line, Ink::accent, "strongest burst"};
    Figure::Series quietest{Style::line, Ink::silent, "noise"};
    for (const Level& level : session.levels()[radio]) {
        loudest.add(static_cast<double>(level.round), level.loudest_db);
        quietest.add(static_cast<double>(level.round), level.quietest_db);
    }
    return {
        .title = "Level",
        .x = {"Round", loudest.x.front(), std::max(loudest.x.back(), loudest.x.front() + 10), true},
        .y = decibel_axis("Level (dBFS)", quietest, loudest),
        .series = {loudest, quietest}};
}

double Trade::largest_tolerance_m() const {
    return std::max(excess_m + method.tolerance_m, 1.5 * method.tolerance_m);
}

calibration::TradePoint Trade::point() const {
    return calibration::trade_at(method.errors, {0.0, tolerance_m}, excess_m);
}

Figure error_histogram(const Trade& trade) {
    const calibration::ErrorDistribution& errors = trade.method.errors;
    Figure::Series honest{Style::bars, Ink::accent, "direct"};
    Figure::Series relayed{Style::bars, Ink::relay, "relayed"};
    double highest = 1.0;
    for (std::size_t i = 0; i < errors.counts.size() && i + 1 < errors.edges_m.size(); ++i) {
        const double middle_m = (errors.edges_m[i] + errors.edges_m[i + 1]) / 2;
        const auto count = static_cast<double>(errors.counts[i]);
        honest.add(middle_m, count);
        relayed.add(middle_m + trade.excess_m, count);
        highest = std::max(highest, count);
    }
    const double reach_m = 1.1 * trade.method.tolerance_m;
    return {.title = "Errors",
            .x = {"Error (m)", -reach_m, trade.excess_m + reach_m},
            .y = {"Measurements", 0.0, 1.15 * highest, true},
            .series = {honest, relayed},
            .regions = {{-trade.tolerance_m, trade.tolerance_m, -kInfinity, kInfinity}}};
}

Figure rates_figure(const Trade& trade) {
    Figure::Series rejects{Style::line, Ink::accent, "false rejects"};
    Figure::Series misses{Style::dotted_line, Ink::relay, "missed relays"};
    for (const calibration::TradePoint& point : curve_of(trade)) {
        rejects.add(point.tolerance_m, 100 * point.false_reject);
        misses.add(point.tolerance_m, 100 * point.miss);
    }
    return {.title = "Rates",
            .x = {"ε (m)", 0.0, trade.largest_tolerance_m()},
            .y = {"Share (%)", -4.0, 104.0},
            .series = {rejects, misses},
            .rules = {{trade.tolerance_m, "ε", Ink::text}}};
}

Figure trade_figure(const Trade& trade) {
    Figure::Series curve{Style::line, Ink::accent};
    for (const calibration::TradePoint& point : curve_of(trade)) {
        curve.add(100 * point.false_reject, 100 * point.miss);
    }
    const calibration::TradePoint chosen = trade.point();
    return {
        .title = "The trade",
        .x = {"False rejects (%)", -5.0, 105.0},
        .y = {"Missed relays (%)", -5.0, 105.0},
        .series = {
            curve,
            {Style::big_points, Ink::text, "", {100 * chosen.false_reject}, {100 * chosen.miss}}}};
}

}  // namespace securend::gui
