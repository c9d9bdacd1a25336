// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/ranges.h"

#include "common/csv.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace securend::sweep {
namespace {

constexpr std::string_view kRangesSuffix = ".ranges.csv";

std::string cell_of(const std::string& text) {
    return text;
}

std::string cell_of(std::optional<double> number) {
    return number ? fmt::format("{}", *number) : "";
}

std::vector<std::string> range_column_names(std::vector<std::string> names) {
    const Range any;
    names.emplace_back("path");
    describe_range(any, [&](const char* name, const auto&) { names.emplace_back(name); });
    names.insert(names.end(), {"sweep", "point"});
    return names;
}

}  // namespace

std::filesystem::path ranges_file_of(std::filesystem::path table_file) {
    return table_file.replace_extension(kRangesSuffix);
}

bool is_ranges_file(const std::filesystem::path& file) {
    return file.string().ends_with(kRangesSuffix);
}

void write_table(const Table& table, const std::filesystem::path& file, IfExists if_exists) {
    std::string rows;
    for (const Row& row : table.rows) {
        for (const Range& range : row.ranges) {
            std::vector<std::string> cells = row.values;
            cells.push_back(row.path);
            describe_range(
                range, [&](const char*, const auto& value) { cells.push_back(cell_of(value)); });
            cells.insert(cells.end(), {table.sweep, std::to_string(row.point)});
            rows += csv_row(cells);
        }
    }
    if (!rows.empty()) {
        write_file_atomically(ranges_file_of(file),
                              rows.insert(0, csv_row(range_column_names(table.keys))),
                              IfExists::replace);
    }
    write_file_atomically(file, to_csv(table), if_exists);
}

void read_ranges(const std::filesystem::path& file, Table& table) {
    if (std::error_code ignored; !std::filesystem::exists(file, ignored)) {
        return;
    }
    require_ordinary_file(file);
    CsvReader csv(read_text_file(file, kLargestSweepTableBytes), file.string(),
                  range_column_names({}));
    std::map<std::string, std::size_t, std::less<>> columns;
    for (const std::string& name : range_column_names({})) {
        columns[name] = csv.column(name);
    }
    std::map<std::pair<double, std::string>, Row*> rows;
    for (Row& row : table.rows) {
        rows[{static_cast<double>(row.point), row.path}] = &row;
    }
    for (bool is_first = true; csv.next_row(); is_first = false) {
        const bool is_own = csv.field(columns["sweep"]) == table.sweep;
        if (is_first && !is_own) {
            return;
        }
        const auto row = rows.find(
            {csv.number(columns["point"]).value_or(0), std::string(csv.field(columns["path"]))});
        if (!is_own || row == rows.end()) {
            throw InputError(file.string(), csv.line(),
                             "this range belongs to no row of the table");
        }
        describe_range(row->second->ranges.emplace_back(), [&]<typename Value>(const char* name,
                                                                               Value& value) {
            const std::size_t column = columns[name];
            if constexpr (std::is_same_v<Value, std::string>) {
                value = csv.field(column);
            } else if (value = csv.number(column); !value && !csv.field(column).empty()) {
                throw InputError(file.string(), csv.line(),
                                 fmt::format("'{}' cannot be '{:.40}'", name, csv.field(column)));
            }
        });
    }
    for (const Row& row : table.rows) {
        if (row.ranges.size() != row.decisions) {
            throw InputError(
                file.string(), 0,
                fmt::format(
                    "holds {} ranges for the {} {} decisions at point {}; was it cut short?",
                    row.ranges.size(), row.decisions, row.path, row.point));
        }
    }
}

std::vector<double> accepted_shares(const Row& row, const std::vector<double>& tolerances_m) {
    std::vector<double> needed_m;
    for (const Range& range : row.ranges) {
        if (range.least_tolerance_m) {
            needed_m.push_back(*range.least_tolerance_m);
        }
    }
    std::ranges::sort(needed_m);
    std::vector<double> shares(tolerances_m.size());
    std::ranges::transform(tolerances_m, shares.begin(), [&](double tolerance_m) {
        return static_cast<double>(std::ranges::upper_bound(needed_m, tolerance_m) -
                                   needed_m.begin()) /
               static_cast<double>(row.ranges.size());
    });
    return shares;
}

}  // namespace securend::sweep
