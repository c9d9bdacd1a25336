// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/table.h"

#include "analysis/sweep/grid.h"
#include "analysis/sweep/ranges.h"
#include "common/csv.h"
#include "common/input_error.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <sstream>

namespace securend::sweep {
namespace {

constexpr std::uint64_t kTableFormat = 1;

/// The tables of earlier releases lack these.
constexpr std::array<std::string_view, 2> kLaterColumns{"sure_reshaping_ns", "guarantee_withheld"};

/// Every row repeats these facts about the sweep, since CSV has no other place for them.
struct Origin {
    std::uint64_t format = kTableFormat;
    std::string sweep;
    std::uint64_t points = 0;
    Shard shard;

    bool operator==(const Origin&) const = default;
};

/// Lists the columns that follow the varied keys, for writing and reading alike.
void columns(auto& row, auto& origin, auto&& field) {
    const auto rate = [&](const std::string& name, const char* count_name, auto& value) {
        field(count_name, value.count);
        field(name + "_rate", value.share);
        field(name + "_low", value.interval.low);
        field(name + "_high", value.interval.high);
    };
    field("path", row.path);
    field("decisions", row.decisions);
    rate("accept", "accepted", row.accepted);
    rate("reject", "rejected", row.rejected);
    rate("no_result", "no_result", row.no_result);
    field("measured", row.errors.count);
    field("error_mean_m", row.errors.mean_m);
    field("error_sd_m", row.errors.deviation_m);
    field("error_min_m", row.errors.least_m);
    field("error_p1_m", row.errors.percentile_1_m);
    field("error_median_m", row.errors.median_m);
    field("error_p99_m", row.errors.percentile_99_m);
    field("error_max_m", row.errors.most_m);
    field("error_histogram", row.errors.histogram);
    field("reasons", row.reasons);
    describe(row.rules, field);
    field("sweep", origin.sweep);
    field("point", row.point);
    field("points", origin.points);
    field("shard", origin.shard.number);
    field("shards", origin.shard.count);
    field("format", origin.format);
}

std::vector<std::string> column_names() {
    std::vector<std::string> names;
    const Row row;
    const Origin origin;
    columns(row, origin, [&](const std::string& name, const auto&) { names.push_back(name); });
    return names;
}

std::string text_of(const std::string& text) {
    return text;
}

std::string text_of(const std::optional<std::string>& text) {
    return text.value_or("");
}

std::string text_of(std::uint64_t count) {
    return std::to_string(count);
}

std::string text_of(std::optional<double> number) {
    return number ? fmt::format("{:.9g}", *number) : "";
}

std::string text_of(double number) {
    return text_of(std::optional(number));
}

/// Bars separate the counts, since spreadsheets take spaces or slashes for numbers and dates.
std::string text_of(const std::vector<double>& counts) {
    std::string text;
    for (const double count : counts) {
        text += fmt::format("{}{:.0f}", text.empty() ? "" : "|", count);
    }
    return text;
}

class RowReader {
public:
    RowReader(CsvReader& csv, std::string file) : csv_(csv), file_(std::move(file)) {}

    void operator()(const std::string& name, auto& target) {
        if (std::ranges::count(kLaterColumns, name) > 0 && !csv_.find_column(name)) {
            return;
        }
        auto [place, is_new] = places_.try_emplace(name);
        if (is_new) {
            place->second = csv_.column(name);
        }
        if (!read(place->second, target)) {
            throw InputError(
                file_, csv_.line(),
                fmt::format("'{}' cannot be '{:.40}'", name, csv_.field(place->second)));
        }
    }

private:
    bool read(std::size_t column, std::string& text) {
        text = csv_.field(column);
        return true;
    }

    bool read(std::size_t column, std::optional<std::string>& text) {
        if (!csv_.field(column).empty()) {
            text = csv_.field(column);
        }
        return true;
    }

    bool read(std::size_t column, std::optional<double>& number) {
        number = csv_.number(column);
        return number || csv_.field(column).empty();
    }

    bool read(std::size_t column, double& number) {
        const std::optional<double> found = csv_.number(column);
        number = found.value_or(0);
        return found.has_value();
    }

    bool read(std::size_t column, std::uint64_t& count) {
        const double number = csv_.number(column).value_or(-1);
        const bool fits = number >= 0 && number < 1e15 && number == std::floor(number);
        count = fits ? static_cast<std::uint64_t>(number) : 0;
        return fits;
    }

    bool read(std::size_t column, std::vector<double>& counts) {
        std::istringstream list{std::string(csv_.field(column))};
        for (std::string count; std::getline(list, count, '|');) {
            counts.push_back(number_in(count).value_or(-1));
        }
        return std::ranges::all_of(counts, [](double count) { return count >= 0; });
    }

    CsvReader& csv_;
    std::string file_;
    std::map<std::string, std::size_t> places_;
};

std::optional<std::string> fault_in(const Row& row, const Origin& origin) {
    const Shard& shard = origin.shard;
    if (origin.points > kMostPoints || shard.number < 1 || shard.number > shard.count ||
        shard.count > origin.points || row.point < 1 || row.point > origin.points ||
        !shard.has(row.point)) {
        return "'point', 'points', 'shard' and 'shards' do not fit together";
    }
    if (row.accepted.count + row.rejected.count + row.no_result.count != row.decisions) {
        return "the verdicts do not add up to 'decisions'";
    }
    return std::nullopt;
}

/// A number that a spreadsheet gave a decimal comma gets its point back.
std::string value_in(CsvReader& csv, std::size_t column) {
    std::string value(csv.field(column));
    const std::optional<double> number = number_in(value) ? std::nullopt : csv.number(column);
    return number ? fmt::format("{:.12g}", *number) : value;
}

}  // namespace

std::optional<double> number_in(std::string_view text) {
    text.remove_prefix(text.starts_with('+') ? 1 : 0);
    double number = 0.0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    const bool whole = error == std::errc() && end == text.data() + text.size();
    return whole && std::isfinite(number) ? std::optional(number) : std::nullopt;
}

Shard parse_shard(const std::string& text) {
    const std::size_t slash = std::min(text.find('/'), text.size());
    const double number = number_in(text.substr(0, slash)).value_or(0);
    const double count = number_in(text.substr(std::min(slash + 1, text.size()))).value_or(0);
    if (number < 1 || number > count || count > kMostPoints || number != std::floor(number) ||
        count != std::floor(count)) {
        throw InputError(
            fmt::format("--shard is '{}'; it takes I/N with I from 1 to N, such as 2/8", text));
    }
    return {static_cast<std::uint64_t>(number), static_cast<std::uint64_t>(count)};
}

std::string to_csv(const Table& table) {
    std::vector<std::string> header = table.keys;
    std::ranges::copy(column_names(), std::back_inserter(header));
    std::string text = csv_row(header);
    const Origin origin{kTableFormat, table.sweep, table.points, table.shard};
    for (const Row& row : table.rows) {
        std::vector<std::string> fields = row.values;
        columns(row, origin,
                [&](const std::string&, const auto& value) { fields.push_back(text_of(value)); });
        text += csv_row(fields);
    }
    return text;
}

Table read_table(const std::filesystem::path& path) {
    const std::string file = path.string();
    if (is_ranges_file(path)) {
        throw InputError(file, 0, "holds the ranges of a sweep; name the table that is beside it");
    }
    CsvReader csv(read_text_file(path, kLargestSweepTableBytes), file, column_names());
    if (!csv.find_column("sweep") || !csv.find_column("path")) {
        throw InputError(file, 0, "is not a table from `securend sweep`");
    }
    Table table;
    std::vector<std::size_t> key_columns;
    for (std::size_t column = 0; column < csv.header().size(); ++column) {
        if (const std::optional<std::string> key = key_named(csv.header()[column])) {
            table.keys.push_back(*key);
            key_columns.push_back(column);
        }
    }
    RowReader read(csv, file);
    std::optional<Origin> first;
    std::set<std::pair<std::uint64_t, std::string>> seen;
    while (csv.next_row()) {
        const auto refuse = [&](const std::string& cause) {
            return InputError(file, csv.line(), cause);
        };
        Origin origin;
        read("format", origin.format);
        if (origin.format != kTableFormat) {
            throw refuse(fmt::format("'format' is {}, and this version reads only {}",
                                     origin.format, kTableFormat));
        }
        Row& row = table.rows.emplace_back();
        for (const std::size_t column : key_columns) {
            row.values.push_back(value_in(csv, column));
        }
        columns(row, origin, read);
        if (const auto fault = fault_in(row, origin)) {
            throw refuse(*fault);
        }
        if (origin != first.value_or(origin)) {
            throw refuse(
                "this row is from another sweep or shard; join shards with `securend merge`");
        }
        if (!seen.emplace(row.point, row.path).second) {
            throw refuse(fmt::format("point {} comes twice", row.point));
        }
        first = origin;
    }
    if (!first) {
        throw InputError(file, 0, "has no rows");
    }
    for (std::uint64_t point = first->shard.number; point <= first->points;
         point += first->shard.count) {
        if (const auto row = seen.lower_bound({point, ""});
            row == seen.end() || row->first != point) {
            throw InputError(file, 0, fmt::format("lacks point {}; was it cut short?", point));
        }
    }
    table.sweep = first->sweep;
    table.points = first->points;
    table.shard = first->shard;
    read_ranges(ranges_file_of(path), table);
    return table;
}

Table merge_shards(const std::vector<std::filesystem::path>& paths) {
    Table whole;
    std::map<std::uint64_t, std::string> files;
    for (const std::filesystem::path& path : paths) {
        Table part = read_table(path);
        const auto refuse = [&](const std::string& cause) {
            return InputError(path.string(), 0, cause);
        };
        if (files.empty()) {
            whole = {part.sweep, part.points, part.shard, part.keys};
        }
        if (part.sweep != whole.sweep || part.keys != whole.keys || part.points != whole.points) {
            throw refuse("is from another sweep than " + paths.front().string() +
                         ": the scenario, its files, an option or the version differs");
        }
        if (part.shard.count != whole.shard.count) {
            throw refuse(fmt::format("is one of {} shards, and {} is one of {}", part.shard.count,
                                     paths.front().string(), whole.shard.count));
        }
        if (!files.emplace(part.shard.number, path.string()).second) {
            throw refuse(fmt::format("is shard {}/{}, and so is {}", part.shard.number,
                                     part.shard.count, files.at(part.shard.number)));
        }
        if (!whole.rows.empty() &&
            whole.rows.front().ranges.empty() != part.rows.front().ranges.empty()) {
            throw InputError(
                ranges_file_of(part.rows.front().ranges.empty() ? path : paths.front()).string(), 0,
                "is missing, though another shard has its ranges");
        }
        std::ranges::move(part.rows, std::back_inserter(whole.rows));
    }
    std::string missing;
    for (std::uint64_t number = 1; number <= whole.shard.count; ++number) {
        if (!files.contains(number)) {
            missing += (missing.empty() ? "" : ",") + std::to_string(number);
        }
    }
    if (!missing.empty()) {
        throw InputError(
            fmt::format("of {} shards, these are missing: {}", whole.shard.count, missing));
    }
    std::ranges::sort(whole.rows, {}, [](const Row& row) { return std::tie(row.point, row.path); });
    whole.shard = {};
    return whole;
}

}  // namespace securend::sweep
