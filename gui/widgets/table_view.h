// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/tables.h"
#include "gui/widgets/parts.h"

#include <QTableView>

namespace securend::gui {

/// Shows a Table. It asks only for the rows on screen.
class TableView final : public QTableView, public Exportable {
public:
    TableView(const char* name, QString title);

    void display(Table table);

    /// Marks a row, or none, without calling the action of `on_select`.
    void select(std::optional<std::size_t> row);
    void on_select(std::function<void(std::size_t row)> action);

    /// Has these columns give way to the others in a presentation.
    void set_detail_columns(std::vector<int> columns) { detail_columns_ = std::move(columns); }

    /// Makes it as high as its rows, up to that many.
    void fit_height(int most_rows);

    QString export_name() const override { return title_; }
    QStringList export_suffixes() const override { return {"csv"}; }
    void export_to(const QString& path) override;

private:
    class Model;

    void resizeEvent(QResizeEvent* event) override;
    void fit_columns();

    QString title_;
    Model* model_;
    /// The widths only grow, so that columns rest while numbers change.
    std::vector<int> least_widths_;
    std::vector<int> detail_columns_;
    Theme measured_in_;
    bool selecting_ = false;
};

}  // namespace securend::gui
