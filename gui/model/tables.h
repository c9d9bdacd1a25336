// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/session.h"

namespace securend::gui {

/// A table makes its rows when it is asked for them, so a long one costs nothing.
struct Table {
    struct Row {
        std::vector<std::string> cells;
        /// The mark is drawn in the column `mark_column`.
        std::optional<Mark> mark;
    };

    std::vector<std::string> header;
    /// It has a '<' or a '>' for each column.
    std::string alignment;
    std::size_t mark_column = 0;
    std::size_t row_count = 0;
    std::function<Row(std::size_t)> row;
};

Table table_of(std::vector<std::string> header, std::string alignment, std::size_t mark_column,
               std::vector<Table::Row> rows);

std::string to_csv(const Table& table);

/// The table is valid until the history or the selection changes.
Table decision_table(const History& history, const Selection& selection);

/// Lists every ordered pair of a scenario, in the order of the rows of `pair_table`.
std::vector<Pair> pairs_of(const scenario::Scenario& setting);

/// The table has each pair's counts and distances under the setting at the cursor.
Table pair_table(const Session& session);
Table neighbor_table(const Session& session);
Table radio_table(const Session& session);
Table delay_table(const calibration::RadioCalibration& calibration);

}  // namespace securend::gui
