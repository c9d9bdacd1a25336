// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/table_view.h"

#include "common/atomic_file.h"

#include <QHeaderView>
#include <QScrollBar>
#include <numeric>
#include <utility>

namespace securend::gui {

class TableView::Model final : public QAbstractTableModel {
public:
    using QAbstractTableModel::QAbstractTableModel;

    const Table& table() const { return table_; }

    void replace(Table table) {
        const int before = rowCount({});
        const auto after = static_cast<int>(table.row_count);
        cached_index_ = -1;
        if (table.header != table_.header || after < before) {
            beginResetModel();
            table_ = std::move(table);
            endResetModel();
        } else if (after > before) {
            beginInsertRows({}, before, after - 1);
            table_ = std::move(table);
            endInsertRows();
        } else {
            table_ = std::move(table);
        }
    }

    int rowCount(const QModelIndex& /*parent*/) const override {
        return static_cast<int>(table_.row_count);
    }

    int columnCount(const QModelIndex& /*parent*/) const override {
        return static_cast<int>(table_.header.size());
    }

    QVariant headerData(int column, Qt::Orientation orientation, int role) const override {
        if (orientation != Qt::Horizontal || column >= columnCount({})) {
            return {};
        }
        if (role == Qt::TextAlignmentRole) {
            return alignment_of(column);
        }
        return role == Qt::DisplayRole ? qt(table_.header[column]) : QVariant();
    }

    QVariant data(const QModelIndex& index, int role) const override {
        if (index.row() != cached_index_) {
            cached_index_ = index.row();
            cached_ = table_.row(index.row());
            cached_.cells.resize(table_.header.size());
        }
        const bool is_marked = cached_.mark && std::cmp_equal(index.column(), table_.mark_column);
        switch (role) {
            case Qt::DisplayRole:
                return qt(cached_.cells[index.column()]);
            case Qt::ToolTipRole:
                return "<qt>" + qt(cached_.cells[index.column()]).toHtmlEscaped();
            case Qt::TextAlignmentRole:
                return alignment_of(index.column());
            case Qt::DecorationRole:
                return is_marked ? icon_of(*cached_.mark) : QVariant();
            case Qt::ForegroundRole:
                return is_marked ? theme().ink(ink_of(*cached_.mark)) : QVariant();
            default:
                return {};
        }
    }

private:
    int alignment_of(int column) const {
        return static_cast<int>(Qt::AlignVCenter |
                                (table_.alignment[column] == '>' ? Qt::AlignRight : Qt::AlignLeft));
    }

    Table table_;
    mutable int cached_index_ = -1;
    mutable Table::Row cached_;
};

TableView::TableView(const char* name, QString title)
    : title_(std::move(title)), model_(new Model(this)) {
    setObjectName(name);
    setAccessibleName(title_);
    setModel(model_);
    setShowGrid(false);
    setWordWrap(false);
    setTabKeyNavigation(false);
    setFocusPolicy(Qt::NoFocus);
    setSelectionBehavior(SelectRows);
    setSelectionMode(NoSelection);
    setHorizontalScrollMode(ScrollPerPixel);
    setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
    verticalHeader()->hide();
    verticalHeader()->setSectionResizeMode(QHeaderView::Fixed);
    horizontalHeader()->setHighlightSections(false);
    horizontalHeader()->setSectionResizeMode(QHeaderView::Fixed);
    horizontalHeader()->setSectionsClickable(false);
}

void TableView::display(Table table) {
    if (measured_in_ != theme() || table.header != model_->table().header) {
        measured_in_ = theme();
        least_widths_.assign(table.header.size(), 0);
        verticalHeader()->setMinimumSectionSize(theme().em);
        verticalHeader()->setDefaultSectionSize(theme().pixels(1.75));
        setIconSize({theme().em, theme().em});
    }
    selecting_ = true;
    model_->replace(std::move(table));
    selecting_ = false;
    for (const int column : detail_columns_) {
        setColumnHidden(column, theme().presenting);
    }
    fit_columns();
    viewport()->update();
}

void TableView::fit_columns() {
    constexpr std::size_t kRowsMeasured = 24;
    const Table& table = model_->table();
    if (table.header.empty()) {
        return;
    }
    const QFontMetrics metrics(theme().font());
    const auto widen = [&](const Table::Row& row) {
        for (std::size_t i = 0; i < row.cells.size(); ++i) {
            const bool has_icon = row.mark && i == table.mark_column;
            least_widths_[i] = std::max(
                least_widths_[i], metrics.horizontalAdvance(qt(row.cells[i])) + 8 +
                                      2 * theme().pixels(0.25) + (has_icon ? theme().em + 6 : 0));
        }
    };
    for (std::size_t i = 0; i < table.header.size(); ++i) {
        const int width = QFontMetrics(theme().font(0.9)).horizontalAdvance(qt(table.header[i]));
        least_widths_[i] = std::max(least_widths_[i], width + 2 * theme().pixels(0.45) + 2);
    }
    const auto first = static_cast<std::size_t>(std::max(0, rowAt(0)));
    for (std::size_t i = first; i < std::min(table.row_count, first + kRowsMeasured); ++i) {
        widen(table.row(i));
    }

    // A last column of words takes up the slack, and is cut short before the table scrolls.
    std::vector<int> widths = least_widths_;
    const auto columns = static_cast<int>(widths.size());
    for (int i = 0; i < columns; ++i) {
        widths[i] = isColumnHidden(i) ? 0 : widths[i];
    }
    int spare = viewport()->width() - std::accumulate(widths.begin(), widths.end(), 0);
    const bool ends_in_words = table.alignment.back() == '<';
    const int each =
        std::clamp(spare / columns, 0, ends_in_words ? theme().em : viewport()->width());
    for (int& width : widths) {
        spare -= width > 0 ? each : 0;
        width += width > 0 ? each : 0;
    }
    if (ends_in_words) {
        widths.back() = std::max(widths.back() + spare, theme().pixels(5));
    }
    for (int i = 0; i < columns; ++i) {
        setColumnWidth(i, widths[i]);
    }
}

void TableView::resizeEvent(QResizeEvent* event) {
    QTableView::resizeEvent(event);
    fit_columns();
}

void TableView::select(std::optional<std::size_t> row) {
    selecting_ = true;
    if (!row) {
        selectionModel()->clear();
    } else if (const auto index = static_cast<int>(*row); !selectionModel()->isRowSelected(index)) {
        selectRow(index);
        scrollTo(model_->index(index, 0));
    }
    selecting_ = false;
}

void TableView::on_select(std::function<void(std::size_t)> action) {
    setSelectionMode(SingleSelection);
    setFocusPolicy(Qt::StrongFocus);
    connect(selectionModel(), &QItemSelectionModel::selectionChanged, this,
            [this, action = std::move(action)](const QItemSelection& selected) {
                if (!selecting_ && !selected.isEmpty()) {
                    action(selected.front().top());
                }
            });
}

void TableView::fit_height(int most_rows) {
    const int rows = std::clamp(model_->rowCount({}), 1, most_rows);
    setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
    const bool scrolls = horizontalHeader()->length() > viewport()->width();
    setFixedHeight(horizontalHeader()->sizeHint().height() +
                   rows * verticalHeader()->defaultSectionSize() + 2 * frameWidth() + 2 +
                   (scrolls ? horizontalScrollBar()->sizeHint().height() : 0));
}

void TableView::export_to(const QString& path) {
    write_file_atomically(path.toStdString(), to_csv(model_->table()), IfExists::replace);
}

}  // namespace securend::gui
