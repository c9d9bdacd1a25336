// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/comparison.h"

#include "gui/model/methods.h"

#include <algorithm>

namespace securend::gui {

std::vector<Judgement> compare_protocols(const Session& session) {
    std::vector<Judgement> judgements;
    for (const std::string& kind : protocol::kind_names()) {
        judgements.push_back({.protocol = kind, .can_run = can_run(session.setting(), kind)});
    }
    if (!session.cursor()) {
        return judgements;
    }
    const History& history = session.history();
    const std::size_t world = history.at(*session.cursor()).stage->world;
    for (History::Id next = *session.cursor() + 1; next > history.first_id(); --next) {
        const Entry& entry = history.at(next - 1);
        if (entry.pair() != session.pair() || entry.stage->world != world) {
            continue;
        }
        Judgement& judged = *std::ranges::find(judgements, entry.protocol(), &Judgement::protocol);
        if (judged.latest == nullptr) {
            judged.latest = &entry;
        }
        if (entry.setting().protocol.tolerance_m == judged.latest->setting().protocol.tolerance_m) {
            ++judged.decisions;
            judged.accepts += entry.is_accept() ? 1 : 0;
        }
    }
    return judgements;
}

Figure comparison_figure(const std::vector<Judgement>& judgements) {
    Figure figure{"What each accepts, and what it measured",
                  {"", -0.5, static_cast<double>(judgements.size()) - 0.5},
                  {"Distance (m)", 0.0, 0.0}};
    for (std::size_t i = 0; i < judgements.size(); ++i) {
        const auto x = static_cast<double>(i);
        const Entry* entry = judgements[i].latest;
        figure.x.names.emplace_back(x, judgements[i].protocol);
        if (entry != nullptr && entry->is_measured()) {
            const protocol::Band& band = entry->band;
            figure.regions.push_back({x - 0.3, x + 0.3, band.shortest_m, band.longest_m});
            figure.series.push_back({Figure::Series::Style::big_points,
                                     ink_of(entry->mark),
                                     "",
                                     {x},
                                     {entry->distance_m}});
            figure.y.high = std::max({figure.y.high, 1.2 * entry->distance_m,
                                      std::isinf(band.longest_m) ? 0.0 : 1.2 * band.longest_m});
        }
    }
    figure.y.low = -0.04 * figure.y.high;
    if (figure.series.empty()) {
        figure.placeholder = "No distance was measured in this setting";
    }
    return figure;
}

Table comparison_table(const std::vector<Judgement>& judgements) {
    std::vector<Table::Row> rows;
    for (const Judgement& judged : judgements) {
        if (const Entry* entry = judged.latest) {
            rows.push_back(
                {{judged.protocol, word_for(entry->mark), number_text(entry->distance_m, 3),
                  std::to_string(judged.accepts), std::to_string(judged.decisions),
                  number_text(entry->caught_ns.value_or(NAN), 2), entry->explanation()}});
        }
    }
    return table_of({"Protocol", "Verdict", "Distance (m)", "Accepts", "Decisions",
                     "Fastest relay caught (ns)", "Reason"},
                    "<<>>>><", 1, std::move(rows));
}

}  // namespace securend::gui
