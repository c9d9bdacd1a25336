// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"
#include "gui/model/session.h"

namespace securend::gui {

/// What a table shows. Rows are made when asked for, so a long one costs nothing.
struct Table {
    struct Row {
        std::vector<std::string> cells;
        /// Drawn in the column `mark_column`.
        std::optional<Mark> mark;
    };

    std::vector<std::string> header;
    /// For each column, '<' or '>'.
    std::string alignment;
    std::size_t mark_column = 0;
    std::size_t row_count = 0;
    std::function<Row(std::size_t)> row;
};

std::string to_csv(const Table& table);

/// Valid until the history or the selection changes.
Table decision_table(const History& history, const Selection& selection);

/// Every ordered pair of a scenario, in the order of the rows of `pair_table`.
std::vector<Pair> pairs_of(const scenario::Scenario& setting);

/// Each pair's counts and distances under the setting at the cursor.
Table pair_table(const Session& session);
Table neighbor_table(const Session& session);
Table radio_table(const Session& session);
Table delay_table(const calibration::RadioCalibration& calibration);

/// How one protocol judged the pair in focus, under the setting at the cursor.
struct Judgement {
    std::string protocol;
    /// Null if it has not run in this setting. Valid until the history changes.
    const Entry* latest = nullptr;
    std::size_t accepts = 0;
    std::size_t decisions = 0;
    bool can_run = true;
};

/// From the exchanges of each protocol itself: nothing is judged a second time.
std::vector<Judgement> compare_protocols(const Session& session);
Figure comparison_figure(const std::vector<Judgement>& judgements);
Table comparison_table(const std::vector<Judgement>& judgements);

}  // namespace securend::gui
