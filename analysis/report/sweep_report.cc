// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/report.h"
#include "analysis/sweep/grid.h"
#include "analysis/sweep/ranges.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

namespace securend::report {
namespace {

using calibration::percent;
using sweep::Row;
using Rows = std::vector<const Row*>;
using Keys = std::set<std::size_t>;

constexpr std::size_t kCurvesInFigure = 7;
constexpr std::size_t kMostFiguresOfAKind = 8;

struct Group {
    std::string label;
    Rows rows;
};

/// Groups the rows by label. The groups come in the order of their first rows.
std::vector<Group> grouped(const Rows& rows,
                           const std::function<std::string(const Row&)>& label_of) {
    std::vector<Group> groups;
    std::map<std::string, std::size_t> places;
    for (const Row* row : rows) {
        const auto [place, is_new] = places.try_emplace(label_of(*row), groups.size());
        if (is_new) {
            groups.push_back({place->first});
        }
        groups[place->second].rows.push_back(row);
    }
    return groups;
}

/// A reading is a value and the two ends of its interval.
using Reading = std::array<double, 3>;

Reading accepted(const Row& row) {
    const sweep::Rate& rate = row.accepted;
    return {100 * rate.share, 100 * rate.interval.low, 100 * rate.interval.high};
}

Reading not_accepted(const Row& row) {
    const auto [share, low, high] = accepted(row);
    return {100 - share, 100 - high, 100 - low};
}

Reading error_of(const Row& row) {
    const sweep::ErrorStatistics& errors = row.errors;
    return {errors.median_m.value_or(NAN), errors.percentile_1_m.value_or(NAN),
            errors.percentile_99_m.value_or(NAN)};
}

plot::Series series_of(const Group& group, const std::function<double(const Row&)>& x_of,
                       Reading (*reading_of)(const Row&)) {
    Rows rows = group.rows;
    // Tolerances that reject equally many neighbors go from the loosest to the tightest.
    std::ranges::sort(
        rows, {}, [&](const Row* row) { return std::pair(x_of(*row), -row->rules.tolerance_m); });
    plot::Series series{.label = group.label, .style = plot::Style::line_and_markers};
    for (const Row* row : rows) {
        const auto [value, low, high] = reading_of(*row);
        series.x.push_back(x_of(*row));
        series.y.push_back(value);
        series.low.push_back(low);
        series.high.push_back(high);
    }
    return series;
}

/// The scale is logarithmic if the values crowd at the low end of a wide span.
plot::Scale scale_for(const std::vector<plot::Series>& curves) {
    std::set<double> values;
    for (const plot::Series& series : curves) {
        values.insert(series.x.begin(), series.x.end());
    }
    const bool crowded = values.size() > 2 && *values.begin() > 0 &&
                         *std::next(values.begin(), std::ssize(values) / 2) < *values.rbegin() / 5;
    return crowded ? plot::Scale::log : plot::Scale::linear;
}

/// Picks the tolerances at which either row's rate changes, evenly by rank.
std::vector<double> tolerances_for(const Rows& rows) {
    constexpr std::size_t kMostForRow = 200;
    std::set<double> picked_m{0.0};
    for (const Row* row : rows) {
        std::vector<double> needed_m;
        needed_m.reserve(row->ranges.size());
        for (const sweep::Range& range : row->ranges) {
            needed_m.push_back(range.least_tolerance_m.value_or(0.0));
        }
        std::ranges::sort(needed_m);
        for (std::size_t step = 0; step <= kMostForRow && !needed_m.empty(); ++step) {
            const double at_m = needed_m[step * (needed_m.size() - 1) / kMostForRow];
            // The point just below it keeps a line from sloping across a gap in the data.
            picked_m.insert({std::nextafter(at_m, 0.0), at_m});
        }
    }
    return {picked_m.begin(), picked_m.end()};
}

class SweepReport {
public:
    SweepReport(const sweep::Table& table, Page& page) : table_(table), page_(page) {
        for (std::size_t key = 0; key < table.keys.size(); ++key) {
            const std::string name = sweep::full_key(table.keys[key]);
            if (name == "relay_ns" || name.ends_with(".delay_ns")) {
                delay_keys_.insert(key);
            } else if (name.ends_with(".enabled") || name.ends_with(".up")) {
                switch_keys_.insert(key);
            } else if (name == "protocol.kind") {
                protocol_keys_.insert(key);
            } else if (name == "protocol.tolerance_m") {
                tolerance_keys_.insert(key);
            }
        }
    }

    void add_catch_rates() {
        const auto by_protocol = [](const Row& row) { return row.rules.protocol; };
        for (const Group& protocol : grouped(rows_with(sweep::path::kRelayed), by_protocol)) {
            plot::Figure figure{
                .title = "Catch rate against relay delay: " + protocol.label,
                .x = {"relay delay (ns)"},
                .y = {.label = "relayed exchanges not accepted (%)", .min = 0, .max = 100}};
            for (const Group& curve :
                 grouped(protocol.rows, without({delay_keys_, protocol_keys_}))) {
                figure.series.push_back(series_of(
                    curve, [](const Row& row) { return row.rules.relay_ns.value_or(0); },
                    not_accepted));
            }
            figure.x.scale = scale_for(figure.series);
            const std::string limits = add_limits(protocol.rows, figure);
            add(figure, "Bars are 95% intervals. " + limits);
        }
    }

    void add_trade() {
        const auto setting_of = without({delay_keys_, switch_keys_});
        std::map<std::string, const Row*> honest;
        for (const Row* row : rows_with(sweep::path::kDirect)) {
            if (!row->rules.relay_ns || !honest.contains(setting_of(*row))) {
                honest[setting_of(*row)] = row;
            }
        }
        Rows relayed = rows_with(sweep::path::kRelayed);
        std::erase_if(relayed, [&](const Row* row) { return !honest.contains(setting_of(*row)); });
        plot::Figure figure{.title = "False rejects against missed relays",
                            .x = {.label = "neighbors not accepted (%)", .min = 0},
                            .y = {.label = "relayed exchanges accepted (%)", .min = 0, .max = 100}};
        if (!relayed.empty() && !relayed.front()->ranges.empty()) {
            // The tolerance changes no range, so one of its values stands for all.
            std::vector<Comparison> comparisons;
            for (const Group& curve : grouped(relayed, without({tolerance_keys_, switch_keys_}))) {
                const Row* row = curve.rows.front();
                comparisons.push_back({curve.label, row, honest.at(setting_of(*row))});
            }
            add_trade_for_any_tolerance(figure, comparisons,
                                        without({delay_keys_, switch_keys_, tolerance_keys_}));
            return;
        }
        // Where the tolerance stays fixed, the false rejects do too, and there is no curve.
        if (tolerance_keys_.empty() || relayed.empty()) {
            return;
        }
        for (const Group& curve : grouped(relayed, without({tolerance_keys_, switch_keys_}))) {
            figure.series.push_back(series_of(
                curve, [&](const Row& row) { return not_accepted(*honest.at(setting_of(row)))[0]; },
                accepted));
        }
        add(figure,
            "Each marker is one tolerance, which tightens from left to right. Bars are 95% "
            "intervals.");
    }

    void add_neighbors() {
        const Rows direct = rows_with(sweep::path::kDirect);
        for (std::size_t key = 0; key < table_.keys.size(); ++key) {
            const auto values = grouped(direct, [&](const Row& row) { return row.values[key]; });
            if (values.size() < 2 || !std::ranges::all_of(values, [](const Group& value) {
                    return sweep::number_in(value.label).has_value();
                })) {
                continue;
            }
            const std::string& name = table_.keys[key];
            plot::Figure rates{.title = "Neighbors accepted against " + name,
                               .x = {name},
                               .y = {.label = "accepted (%)", .min = 0, .max = 100}};
            plot::Figure errors{.title = "Error against " + name,
                                .x = {name},
                                .y = {"measured minus true distance (m)"}};
            const auto x_of = [&](const Row& row) {
                return sweep::number_in(row.values[key]).value_or(0);
            };
            for (const Group& curve : grouped(direct, without({{key}}))) {
                rates.series.push_back(series_of(curve, x_of, accepted));
                errors.series.push_back(series_of(curve, x_of, error_of));
            }
            rates.x.scale = errors.x.scale = scale_for(rates.series);
            add(rates, "Bars are 95% intervals.");
            if (!tolerance_keys_.contains(key)) {
                add(errors, "The median, and the 1st to the 99th percentile.");
            }
        }
    }

    void add_histograms() {
        Rows measured = rows_with(sweep::path::kDirect);
        if (measured.empty()) {
            measured = rows_with(sweep::path::kRelayed);
        }
        std::erase_if(measured, [](const Row* row) { return row->errors.histogram.size() < 2; });
        // The tolerance changes no error, so one of its values stands for all.
        const std::vector<Group> settings = grouped(measured, without({tolerance_keys_}));
        const std::size_t shown = std::min(settings.size(), kMostFiguresOfAKind / 2);
        for (std::size_t i = 0; i < shown; ++i) {
            const Group& setting =
                settings[i * (settings.size() - 1) / std::max<std::size_t>(1, shown - 1)];
            const sweep::ErrorStatistics& errors = setting.rows.front()->errors;
            plot::Series bins{.style = plot::Style::histogram, .y = errors.histogram};
            for (std::size_t edge = 0; edge <= bins.y.size(); ++edge) {
                bins.x.push_back(
                    std::lerp(errors.least_m.value_or(0), errors.most_m.value_or(0),
                              static_cast<double>(edge) / static_cast<double>(bins.y.size())));
            }
            page_.figure({.title = setting.label.empty() ? "Errors" : "Errors at " + setting.label,
                          .x = {"measured minus true distance (m)"},
                          .y = {"ranges"},
                          .series = {bins}},
                         fmt::format("{} {} ranges, at point {}.", errors.count,
                                     setting.rows.front()->path, setting.rows.front()->point));
        }
    }

private:
    /// This pairs the ranges through a relay with those of the same setting without it.
    struct Comparison {
        std::string label;
        const Row* relayed;
        const Row* honest;
    };

    void add_trade_for_any_tolerance(plot::Figure trade, const std::vector<Comparison>& comparisons,
                                     const std::function<std::string(const Row&)>& setting_of) {
        plot::Figure rates{.title = "Both rates against the tolerance",
                           .x = {.label = "tolerance ε (m)", .min = 0},
                           .y = {.label = "share of decisions (%)", .min = 0, .max = 100}};
        std::set<const Row*> honest_drawn;
        for (const auto& [label, relayed, honest] : comparisons) {
            const std::vector<double> tolerances_m = tolerances_for({relayed, honest});
            std::vector<double> missed = sweep::accepted_shares(*relayed, tolerances_m);
            std::vector<double> rejected = sweep::accepted_shares(*honest, tolerances_m);
            for (std::size_t i = 0; i < tolerances_m.size(); ++i) {
                missed[i] *= 100;
                rejected[i] = 100 * (1 - rejected[i]);
            }
            trade.series.push_back({.label = label, .x = rejected, .y = missed});
            if (honest_drawn.insert(honest).second) {
                const std::string setting = setting_of(*honest);
                rates.series.push_back(
                    {.label = "false rejects" + (setting.empty() ? "" : ", " + setting),
                     .x = tolerances_m,
                     .y = rejected});
            }
            rates.series.push_back({.label = "missed, " + label, .x = tolerances_m, .y = missed});
        }
        add(trade,
            "The tolerance tightens from left to right. Every point judges the same kept ranges "
            "again.");
        add(rates, "The same curves, by the tolerance that gives each point.");
    }

    Rows rows_with(std::string_view path) const {
        Rows rows;
        for (const Row& row : table_.rows) {
            if (row.path == path) {
                rows.push_back(&row);
            }
        }
        return rows;
    }

    /// Names a row by its values of all the other keys.
    std::function<std::string(const Row&)> without(const std::vector<Keys>& left_out) const {
        return [this, left_out](const Row& row) {
            std::string label;
            for (std::size_t key = 0; key < table_.keys.size(); ++key) {
                if (std::ranges::none_of(left_out,
                                         [&](const Keys& keys) { return keys.contains(key); })) {
                    label += fmt::format("{}{} {}", label.empty() ? "" : ", ", table_.keys[key],
                                         row.values[key]);
                }
            }
            return label;
        };
    }

    /// Draws the limits that hold for all of the rows, and names them in words.
    static std::string add_limits(const Rows& rows, plot::Figure& figure) {
        using Limit = std::optional<double> sweep::Rules::*;
        const std::array<std::pair<Limit, std::string>, 5> limits{
            {{&sweep::Rules::paper_limit_ns, "theorem"},
             {&sweep::Rules::every_frame_ns, "sure: every frame"},
             {&sweep::Rules::one_direction_ns, "sure: one direction"},
             {&sweep::Rules::any_frame_ns, "sure: any frames"},
             {&sweep::Rules::reshaping_ns, "sure: reshaped"}}};
        double slowest_ns = 0.0;
        for (const Row* row : rows) {
            slowest_ns = std::max(slowest_ns, row->rules.relay_ns.value_or(0));
        }
        std::string words;
        for (const auto& [limit, name] : limits) {
            double limit_ns = 0.0;
            for (const Row* row : rows) {
                limit_ns = std::max(limit_ns, (row->rules.*limit).value_or(HUGE_VAL));
            }
            if (std::isinf(limit_ns)) {
                continue;
            }
            words += fmt::format("{}{}, {} ns", words.empty() ? "" : "; ", name, number(limit_ns));
            // A limit far beyond the data would squeeze the curves into a corner.
            if (limit_ns <= 3 * slowest_ns &&
                (limit_ns > 0 || figure.x.scale == plot::Scale::linear)) {
                figure.lines.push_back({plot::On::x, limit_ns, name});
            }
        }
        words = words.empty() ? "No delay is sure to be caught."
                              : "Limits that hold for all curves: " + words + ".";
        const auto doubted = std::ranges::find_if(
            rows, [](const Row* row) { return row->rules.withheld.has_value(); });
        if (doubted != rows.end()) {
            words += " The guarantee is withheld: " + *(*doubted)->rules.withheld + ".";
        }
        return words;
    }

    /// Spreads many curves over several figures.
    void add(plot::Figure figure, const std::string& caption) {
        const std::vector<plot::Series> curves = std::move(figure.series);
        const std::size_t shown = std::min(curves.size(), kCurvesInFigure * kMostFiguresOfAKind);
        for (std::size_t first = 0; first < shown; first += kCurvesInFigure) {
            const std::size_t end = std::min(shown, first + kCurvesInFigure);
            figure.series = {curves.begin() + static_cast<std::ptrdiff_t>(first),
                             curves.begin() + static_cast<std::ptrdiff_t>(end)};
            page_.figure(figure, curves.size() > kCurvesInFigure
                                     ? fmt::format("Curves {} to {} of {}. {}", first + 1, end,
                                                   curves.size(), caption)
                                     : caption);
        }
    }

    const sweep::Table& table_;
    Page& page_;
    Keys delay_keys_;
    /// These keys turn a relay or a link on and off.
    Keys switch_keys_;
    Keys protocol_keys_;
    Keys tolerance_keys_;
};

void add_rows(const sweep::Table& table, Page& page) {
    std::vector<Cells> rows{table.keys};
    rows[0].insert(rows[0].end(),
                   {"path", "ε (m)", "decisions", "accepted", "95% interval", "rejected",
                    "no result", "mean error (m)", "deviation (m)", "reasons"});
    for (const Row& row : table.rows) {
        Cells& cells = rows.emplace_back(row.values);
        cells.insert(
            cells.end(),
            {row.path, number(row.rules.tolerance_m), std::to_string(row.decisions),
             percent(row.accepted.share),
             percent(row.accepted.interval.low) + " to " + percent(row.accepted.interval.high),
             percent(row.rejected.share), percent(row.no_result.share), number(row.errors.mean_m),
             number(row.errors.deviation_m), row.reasons});
    }
    page.heading("All points");
    page.paragraph("In a relayed row, each accept is a relay that was missed.");
    page.table(rows);
}

}  // namespace

Page report_on_sweep(const std::filesystem::path& file) {
    const sweep::Table table = sweep::read_table(file);
    Page page("Sweep", file.string());
    std::uint64_t decisions = 0;
    for (const Row& row : table.rows) {
        decisions += row.decisions;
    }
    page.paragraph(
        fmt::format("{} decisions at {} points, on virtual radios, simulated burst by burst.",
                    decisions, (table.points - table.shard.number) / table.shard.count + 1));
    if (table.shard.count > 1) {
        page.warning(fmt::format("This is only shard {} of {}. `securend merge` joins them.",
                                 table.shard.number, table.shard.count));
    }
    SweepReport report(table, page);
    report.add_catch_rates();
    report.add_trade();
    report.add_neighbors();
    report.add_histograms();
    add_rows(table, page);
    return page;
}

}  // namespace securend::report
