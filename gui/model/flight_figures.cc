// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/figures.h"

#include <algorithm>

namespace securend::gui {
namespace {

using Style = Figure::Series::Style;

constexpr std::uint64_t kLiveRounds = 160;
constexpr std::uint64_t kLeastRounds = 20;
/// A column is about two pixels wide. It keeps its least and greatest point, so outliers stay
/// visible.
constexpr std::uint64_t kColumns = 500;
constexpr std::size_t kMostRules = 40;

struct Span {
    double low = kInfinity;
    double high = -kInfinity;

    bool empty() const { return low > high; }
    void include(double value) {
        if (std::isfinite(value)) {
            low = std::min(low, value);
            high = std::max(high, value);
        }
    }
};

std::string pair_text(const Session& session) {
    const auto& nodes = session.setting().nodes;
    return nodes[session.pair().verifier].name + " → " + nodes[session.pair().peer].name;
}

/// This sums up the rounds that fall on one column of a plot.
struct Column {
    std::array<Span, kMarks.size()> distances_m;
    std::array<bool, kMarks.size()> unmeasured{};
    std::optional<protocol::Band> band;
};

void add_bands(const std::vector<Column>& columns, double first_x, double width, Figure& figure) {
    const protocol::Band* last = nullptr;
    for (std::size_t i = 0; i < columns.size(); ++i) {
        const std::optional<protocol::Band>& band = columns[i].band;
        if (!band) {
            continue;
        }
        const double left = first_x + static_cast<double>(i) * width;
        if (last == nullptr || last->shortest_m != band->shortest_m ||
            last->longest_m != band->longest_m) {
            if (last != nullptr) {
                figure.regions.back().right = left;
            }
            figure.regions.push_back({left, left, band->shortest_m, band->longest_m});
        }
        figure.regions.back().right = left + width;
        last = &*band;
    }
}

/// Gives what the protocol would accept, even in a round in which nothing was heard.
std::optional<protocol::Band> band_of(const Entry& entry) {
    if (entry.is_measured()) {
        return entry.band;
    }
    const protocol::Policy policy = policy_of(entry.setting(), entry.pair().verifier);
    const auto& nodes = entry.setting().nodes;
    const scenario::Node& verifier = nodes[entry.pair().verifier];
    const scenario::Node& peer = nodes[entry.pair().peer];
    if (policy.kind->signs_location && (verifier.uses_fixes() || peer.uses_fixes())) {
        // The band depends on fixes that were not signed in this round.
        return std::nullopt;
    }
    return widened_band(entry.setting(), entry.pair(), entry.geometry.air_s);
}

void add_points(const std::vector<Column>& columns, double first_x, double width, Figure& figure) {
    Span shown;
    for (const Column& column : columns) {
        for (const Span& span : column.distances_m) {
            shown.include(span.low);
            shown.include(span.high);
        }
    }
    for (const Figure::Region& region : figure.regions) {
        shown.include(region.bottom);
        shown.include(region.top);
    }
    if (shown.empty()) {
        shown = {0.0, 1.0};
    }
    const double room_m = std::max(shown.high - shown.low, 0.05 + 1e-9 * std::abs(shown.high));
    figure.y.low = shown.low - 0.22 * room_m;
    figure.y.high = shown.high + (figure.rules.empty() ? 0.2 : 0.42) * room_m;

    for (const Mark mark : kMarks) {
        const auto kind = static_cast<std::size_t>(mark);
        Figure::Series series{Style::points, ink_of(mark), word_for(mark)};
        for (std::size_t i = 0; i < columns.size(); ++i) {
            const double x = first_x + (static_cast<double>(i) + 0.5) * width;
            const Span& span = columns[i].distances_m[kind];
            if (!span.empty()) {
                series.add(x, span.low);
            }
            if (span.high > span.low) {
                series.add(x, span.high);
            }
            if (columns[i].unmeasured[kind]) {
                series.add(x, shown.low - 0.14 * room_m);
            }
        }
        if (!series.x.empty()) {
            figure.series.push_back(std::move(series));
        }
    }
}

/// A live plot also leaves behind a slow relay's rounds, whose distances would flatten the rest.
std::uint64_t first_live_round(const Session& session) {
    constexpr double kMostRatio = 20.0;
    const History& history = session.history();
    const Entry& latest = history.at(session.current().value_or(history.end_id() - 1));
    const double most_m =
        kMostRatio * std::fmax(latest.distance_m, latest.setting().protocol.range_m);
    std::uint64_t first = latest.round;
    for (auto id = history.end_id(); id > history.first_id(); --id) {
        const Entry& entry = history.at(id - 1);
        if (entry.round + kLiveRounds < latest.round ||
            (entry.pair() == latest.pair() && entry.distance_m > most_m)) {
            return std::min(latest.round, entry.round + 1);
        }
        first = entry.round;
    }
    return first;
}

void use_kilometres(Figure& figure) {
    figure.y = {"Distance (km)", figure.y.low / 1e3, figure.y.high / 1e3};
    figure.right_label = "Time (µs)";
    for (Figure::Series& series : figure.series) {
        for (double& distance : series.y) {
            distance /= 1e3;
        }
    }
    for (Figure::Region& region : figure.regions) {
        region.bottom /= 1e3;
        region.top /= 1e3;
    }
}

}  // namespace

Figure flight_figure(const Session& session) {
    Figure figure{
        "Time of flight, " + pair_text(session), {"Round"}, {"Distance (m)"}, "Time (ns)"};
    const History& history = session.history();
    if (history.empty()) {
        figure.placeholder = "Each round will add a point here";
        return figure;
    }
    figure.right_per_y = 1e9 / session.setting().policy().propagation_speed_m_s;
    const std::uint64_t last = history.at(history.end_id() - 1).round;
    const std::uint64_t first = session.is_live() && !session.is_pinned()
                                    ? first_live_round(session)
                                    : history.at(history.first_id()).round;
    const std::uint64_t per_column = (last - first) / kColumns + 1;
    std::vector<Column> columns((last - first) / per_column + 1);

    const std::string only_protocol = session.shown_protocol();
    const Entry* before = nullptr;
    for (auto id = history.last_of_round(first - std::min<std::uint64_t>(first, 1));
         id < history.end_id(); ++id) {
        const Entry& entry = history.at(id);
        if (entry.pair() != session.pair() || entry.round < first ||
            (!only_protocol.empty() && entry.protocol() != only_protocol)) {
            continue;
        }
        Column& column = columns[(entry.round - first) / per_column];
        const auto kind = static_cast<std::size_t>(entry.mark);
        column.distances_m[kind].include(entry.distance_m);
        column.unmeasured[kind] = column.unmeasured[kind] || !entry.is_measured();
        if (!column.band) {
            column.band = band_of(entry);
        }
        // A stage of a single round is a step of a drag, or of comparing protocols.
        const bool has_lasted = entry.round > entry.stage->first_round || entry.round == last;
        if (before == nullptr || (has_lasted && before->stage != entry.stage)) {
            const std::string change =
                before != nullptr ? change_text(before->setting(), entry.setting()) : "";
            if (!change.empty() && figure.rules.size() <= kMostRules) {
                figure.rules.push_back(
                    {static_cast<double>(entry.stage->first_round) - 0.5, change});
            }
            before = &entry;
        }
    }
    if (figure.rules.size() > kMostRules) {
        figure.rules.clear();
    }
    if (session.is_pinned()) {
        figure.rules.push_back(
            {static_cast<double>(history.at(*session.cursor()).round), "", Ink::accent});
    }
    const double first_x = static_cast<double>(first) - 0.5;
    const std::uint64_t end = session.is_live() ? std::max(last, first + kLeastRounds) : last;
    figure.x = {"Round", first_x, static_cast<double>(end + per_column), true};
    add_bands(columns, first_x, static_cast<double>(per_column), figure);
    if (!figure.regions.empty()) {
        figure.regions.back().right = figure.x.high;
    }
    add_points(columns, first_x, static_cast<double>(per_column), figure);
    if (figure.y.high > 20e3) {
        use_kilometres(figure);
    }
    return figure;
}

Figure flight_histogram(const Session& session) {
    Figure figure{"Histogram"};
    const History& history = session.history();
    std::vector<double> distances_m;
    Span span;
    if (const std::optional<History::Id> current = session.current()) {
        const Entry& shown = history.at(*current);
        for (auto id = history.first_id(); id < history.end_id(); ++id) {
            const Entry& entry = history.at(id);
            if (entry.pair() == shown.pair() && entry.stage->world == shown.stage->world &&
                entry.is_measured() && entry.protocol() == shown.protocol()) {
                distances_m.push_back(entry.distance_m);
                span.include(entry.distance_m);
            }
        }
        figure.regions = {{shown.band.shortest_m, shown.band.longest_m, -kInfinity, kInfinity}};
    }
    if (distances_m.empty()) {
        figure.placeholder = "No distance was measured in this setting";
        return figure;
    }
    const auto bins = std::clamp<std::size_t>(
        static_cast<std::size_t>(1.5 * std::sqrt(distances_m.size())), 5, 60);
    const double width_m = std::max(span.high - span.low, 0.005) / static_cast<double>(bins);
    Figure::Series bars{Style::bars, Ink::accent};
    for (std::size_t i = 0; i < bins; ++i) {
        bars.add(span.low + (static_cast<double>(i) + 0.5) * width_m, 0.0);
    }
    for (const double distance_m : distances_m) {
        ++bars.y[static_cast<std::size_t>(
            std::min(static_cast<double>(bins - 1), (distance_m - span.low) / width_m))];
    }
    figure.x = {"Distance (m)", span.low - 2 * width_m, bars.x.back() + 2.5 * width_m};
    figure.y = {"Decisions in this setting", 0.0, 1.15 * std::ranges::max(bars.y), true};
    figure.series = {bars};
    return figure;
}

}  // namespace securend::gui
