// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_columns.h"

#include "common/input_error.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace securend::calibration {
namespace {

using Names = std::vector<std::string>;

constexpr std::array<Unit, 6> kUnits{
    {{"m", 1}, {"cm", 0.01}, {"mm", 0.001}, {"km", 1000}, {"ft", 0.3048}, {"in", 0.0254}}};
constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";
constexpr std::size_t kNone = std::string_view::npos;

std::optional<Unit> unit_named(std::string_view word) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kSpellings{
        {{"met", "m"},
         {"centimet", "cm"},
         {"millimet", "mm"},
         {"kilomet", "km"},
         {"feet", "ft"},
         {"inch", "in"},
         {"inches", "in"}}};
    for (const std::string_view ending : {"er", "ers", "re", "res"}) {
        if (word.ends_with("met" + std::string(ending))) {
            word.remove_suffix(ending.size());
        }
    }
    for (const auto& [spelling, symbol] : kSpellings) {
        word = word == spelling ? symbol : word;
    }
    const auto* found = std::ranges::find(kUnits, word, &Unit::symbol);
    return found == kUnits.end() ? std::nullopt : std::optional(*found);
}

std::optional<Unit> unit_of_flag(const std::string& value, std::string_view flag) {
    const std::optional<Unit> unit = unit_named(lower_case(value));
    if (!unit && !value.empty()) {
        throw InputError(
            fmt::format("{} is '{}'; choose from m, cm, mm, km, ft and in", flag, value));
    }
    return unit;
}

/// Gives the last word of "range_mm", "Range (mm)" or "rangeMm".
std::optional<Unit> unit_in_name(const std::string& name) {
    const std::string lower = lower_case(name);
    const std::size_t last = lower.find_last_of(kLetters);
    if (last == kNone) {
        return std::nullopt;
    }
    const std::size_t after_gap = lower.find_last_not_of(kLetters, last) + 1;
    for (std::size_t from = after_gap; from <= last; ++from) {
        const bool starts_word =
            from == after_gap || (name[from] != lower[from] && name[from - 1] == lower[from - 1]);
        const auto unit = unit_named(std::string_view(lower).substr(from, last + 1 - from));
        if (from > 0 && starts_word && unit) {
            return unit;
        }
    }
    return std::nullopt;
}

Names joined(const Names& firsts, const Names& seconds) {
    Names names;
    for (const std::string& first : firsts) {
        for (const std::string& second : seconds) {
            names.push_back(second.empty() ? first : fmt::format("{}_{}", first, second));
        }
    }
    return names;
}

Names with_units(const Names& names) {
    return joined(names, {"", "m", "cm", "mm", "km", "ft", "in", "meters", "metres", "feet"});
}

/// This lists the names that one kind of column may have. A tier of names is tried only when those
/// before it find nothing.
struct ColumnRole {
    std::string what;
    std::string flag;
    std::string given;
    std::vector<Names> tiers;
};

std::array<ColumnRole, 3> roles_of(const LogFormat& format) {
    const Names nouns{"", "distance", "range"};
    return {{{"measured distance",
              "--measured-column",
              format.measured_column,
              {{"measured_m"},
               with_units(joined({"measured"}, nouns)),
               with_units({"distance", "range"})}},
             {"true distance",
              "--true-column",
              format.true_column,
              {{"true_m"}, with_units(joined({"true", "truth", "ground_truth", "actual"}, nouns))}},
             {"placement",
              "--placement-column",
              format.placement_column,
              {{"placement"}, {"placement_id", "placement_name", "placements"}}}}};
}

std::optional<std::size_t> column_for(const ColumnRole& role, const CsvReader& reader,
                                      const std::string& file, std::optional<std::size_t> taken) {
    if (!role.given.empty()) {
        return reader.column(role.given);
    }
    for (const Names& tier : role.tiers) {
        std::optional<std::size_t> found;
        for (const std::string& name : tier) {
            const std::optional<std::size_t> column = reader.find_column(name);
            if (!column || column == taken) {
                continue;
            }
            if (found && found != column) {
                throw InputError(file, reader.header_line(),
                                 fmt::format("both '{}' and '{}' could be the {}; choose with {}",
                                             reader.header()[*found], reader.header()[*column],
                                             role.what, role.flag));
            }
            found = column;
        }
        if (found) {
            return found;
        }
    }
    return std::nullopt;
}

bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

}  // namespace

std::vector<std::string> known_log_columns(const LogFormat& format) {
    Names names;
    for (const ColumnRole& role : roles_of(format)) {
        for (const Names& tier : role.tiers) {
            names.insert(names.end(), tier.begin(), tier.end());
        }
        if (!role.given.empty()) {
            names.push_back(role.given);
        }
    }
    return names;
}

LogColumns find_log_columns(const CsvReader& reader, const std::string& file,
                            const LogFormat& format) {
    const auto [measured_role, true_role, placement_role] = roles_of(format);
    const std::optional<std::size_t> named_measured =
        format.measured_column.empty() ? std::nullopt : reader.find_column(format.measured_column);
    const auto truth = column_for(true_role, reader, file, named_measured);
    const auto measured = column_for(measured_role, reader, file, truth);
    if (!measured) {
        throw InputError(file, reader.header_line(),
                         reader.lack_of_column("measured_m") +
                             " (--measured-column names the measured distance's column)");
    }
    if (measured == truth) {
        throw InputError("--true-column and --measured-column name the same column");
    }

    const std::optional<Unit> usual = unit_of_flag(format.unit, "--unit");
    const auto with_unit = [&](std::size_t index, const std::optional<Unit>& own) {
        const Unit stated =
            unit_in_name(reader.header()[index]).value_or(usual.value_or(kUnits[0]));
        return DistanceColumn{index, own.value_or(stated)};
    };
    LogColumns columns{
        .measured = with_unit(*measured, unit_of_flag(format.measured_unit, "--measured-unit")),
        .placement = column_for(placement_role, reader, file, std::nullopt)};
    if (truth) {
        columns.truth = with_unit(*truth, unit_of_flag(format.true_unit, "--true-unit"));
    }
    if (usual && columns.measured.unit.symbol != usual->symbol &&
        (!truth || columns.truth->unit.symbol != usual->symbol)) {
        throw InputError(
            file, reader.header_line(),
            fmt::format("--unit is {}, but '{}' is in {}; --measured-unit and "
                        "--true-unit overrule a column's name",
                        usual->symbol, reader.header()[*measured], columns.measured.unit.symbol));
    }
    return columns;
}

std::optional<double> distance_in_name_m(const std::filesystem::path& path) {
    std::string name = lower_case(path.filename().string());
    std::ranges::replace(name, ',', '.');
    std::optional<double> found;
    for (std::size_t at = 0; at < name.size();) {
        if (!is_digit(name[at])) {
            ++at;
            continue;
        }
        // "2_5m" and "2p5m" may mean 2.5 m or 5 m.
        const bool doubtful = (at >= 2 && is_digit(name[at - 2]) && name[at - 1] != ' ') ||
                              (at >= 1 && name[at - 1] == '.');
        double value = 0;
        const char* end = std::from_chars(name.data() + at, name.data() + name.size(), value,
                                          std::chars_format::fixed)
                              .ptr;
        at = static_cast<std::size_t>(end - name.data());
        const std::size_t from = std::min(name.find_first_not_of(" _", at), name.size());
        const std::size_t to = std::min(name.find_first_not_of(kLetters, from), name.size());
        const std::optional<Unit> unit = unit_named(std::string_view(name).substr(from, to - from));
        if (!unit || (unit->symbol == "in" && from > at)) {
            continue;
        }
        if (found || doubtful || (to < name.size() && is_digit(name[to]))) {
            return std::nullopt;
        }
        found = value * unit->metres;
    }
    return found;
}

}  // namespace securend::calibration
