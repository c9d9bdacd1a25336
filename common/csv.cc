// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/csv.h"

#include "common/input_error.h"
#include "common/suggest.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <tuple>

namespace securend {
namespace {

constexpr std::size_t kNone = std::string_view::npos;
constexpr std::size_t kMostLinesAboveHeader = 200;
constexpr std::size_t kMostColumns = 20'000;
constexpr std::size_t kLongestRowBytes = kMebibyte;
constexpr std::size_t kLongestNumberBytes = 400;
constexpr std::string_view kDigits = "0123456789";

std::optional<double> plain_number(std::string_view text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    const bool whole = error == std::errc() && end == text.data() + text.size();
    return whole && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

bool starts_like_a_number(const std::string& text) {
    const std::size_t first = text.find_first_not_of("+-.");
    return first != kNone && kDigits.find(text[first]) != kNone;
}

/// Takes off what spreadsheets put around a number, and leaves its marks in ASCII.
std::string tidied_number(std::string_view field) {
    if (field.size() > kLongestNumberBytes) {
        return {};
    }
    if (field.size() > 3 && field.starts_with("=\"") && field.ends_with('"')) {
        field = field.substr(2, field.size() - 3);
    }
    field.remove_prefix(field.starts_with('\'') ? 1 : 0);
    field.remove_prefix(field.starts_with('+') && !field.starts_with("+-") ? 1 : 0);
    std::string text(field);
    if (std::ranges::any_of(text, [](unsigned char byte) { return byte >= 0x80; })) {
        // East Asian keyboards type U+FF01 to U+FF1F for the ASCII from '!' to '?'.
        for (std::size_t at = text.find("\xEF\xBC"); at != kNone && at + 2 < text.size();
             at = text.find("\xEF\xBC", at)) {
            text.replace(at, 3, 1,
                         static_cast<char>(static_cast<unsigned char>(text[at + 2]) - 0x60));
        }
        for (const auto& [from, to] : {std::pair<std::string_view, const char*>{"\u2212", "-"},
                                       {"\u00A0", " "},
                                       {"\u202F", " "},
                                       {"\u2019", "'"}}) {
            for (std::size_t at = text.find(from); at != kNone; at = text.find(from, at)) {
                text.replace(at, from.size(), to);
            }
        }
    }
    return text;
}

/// Reads `text` on the premise that `decimal` is its decimal mark, and that any other mark stands
/// between groups of three digits.
std::optional<double> number_with(std::string text, char decimal) {
    const std::size_t start = text.starts_with('-') ? 1 : 0;
    std::size_t at = text.find_first_not_of(kDigits, start);
    if (at != kNone && text[at] != decimal && std::string_view(",. '").find(text[at]) != kNone) {
        if (at == start || at > start + 3 || text[start] == '0') {
            return std::nullopt;
        }
        for (const char mark = text[at]; at < text.size() && text[at] == mark; at += 3) {
            text.erase(at, 1);
            if (std::min(text.find_first_not_of(kDigits, at), text.size()) != at + 3) {
                return std::nullopt;
            }
        }
        if (at < text.size() && text[at] != decimal) {
            return std::nullopt;
        }
    }
    std::ranges::replace(text, decimal, '.');
    return plain_number(text);
}

std::string ascii_part(std::string_view text) {
    std::string part(text);
    std::erase_if(part, [](unsigned char byte) { return byte >= 0x80; });
    return part;
}

void note(std::string& marks, char mark, std::string_view number) {
    if (number.find(mark) != kNone && marks.find(mark) == kNone) {
        marks += mark;
    }
}

/// Appends a quoted field's content, and returns the offset after its closing quote.
std::size_t unquote(std::string_view text, std::size_t opening, std::string& field) {
    for (std::size_t at = opening + 1;;) {
        const std::size_t quote = text.find('"', at);
        if (quote == kNone) {
            return kNone;
        }
        field += text.substr(at, quote - at);
        if (quote + 1 == text.size() || text[quote + 1] != '"') {
            return quote + 1;
        }
        field += '"';
        at = quote + 2;
    }
}

std::ptrdiff_t keys_among(const std::vector<std::string>& fields,
                          const std::vector<std::string>& keys) {
    std::set<std::string> found;
    std::ranges::transform(fields, std::inserter(found, found.end()), column_key);
    return std::ranges::count_if(keys, [&](const std::string& key) { return found.contains(key); });
}

}  // namespace

std::string column_key(std::string_view name) {
    constexpr std::string_view kNoBreakSpace = "\u00A0";
    std::string key;
    for (const char letter : lower_case(bare(name))) {
        if (static_cast<unsigned char>(letter) >= 0x80 || (letter >= 'a' && letter <= 'z') ||
            (letter >= '0' && letter <= '9')) {
            key += letter;
            key.resize(key.size() - (key.ends_with(kNoBreakSpace) ? kNoBreakSpace.size() : 0));
        }
    }
    return key;
}

CsvReader::CsvReader(std::string text, std::string source,
                     const std::vector<std::string>& known_names, char decimal_mark)
    : text_(std::move(text)), source_(std::move(source)), decimal_mark_(decimal_mark) {
    find_header(known_names);
    if (header_.empty()) {
        throw InputError(source_, 0, "the file is empty");
    }
    if (header_.size() > kMostColumns) {
        throw InputError(source_, header_line_,
                         fmt::format("the header has more than {} columns", kMostColumns));
    }
    std::ranges::transform(header_, std::back_inserter(header_keys_), column_key);
    row_ = start_;
}

bool CsvReader::read_row(Row& row, char separator) const {
    std::size_t at = row.next_offset;
    const std::string_view text = std::string_view(text_).substr(0, at + kLongestRowBytes + 1);
    if (at >= text.size()) {
        return false;
    }
    row.fields.clear();
    row.line = row.next_line++;
    row.open_quote = false;
    for (bool more = true; more; ++at) {
        while (at < text.size() && text[at] == ' ') {
            ++at;
        }
        std::string quoted;
        if (at < text.size() && text[at] == '"') {
            const std::size_t after = unquote(text, at, quoted);
            row.open_quote = row.open_quote || after == kNone;
            at = after == kNone ? at + 1 : after;
            row.next_line += static_cast<std::size_t>(std::ranges::count(quoted, '\n'));
        }
        const std::size_t from = at;
        while (at < text.size() && text[at] != separator && text[at] != '\n') {
            ++at;
        }
        const std::string_view rest = text.substr(from, at - from);
        row.fields.emplace_back(bare(quoted.empty() ? rest : quoted.append(rest)));
        more = at < text.size() && text[at] != '\n';
    }
    if (at > text.size() && text.size() < text_.size()) {
        throw InputError(
            source_, row.line,
            fmt::format("this row is too long: the limit is {} MiB", kLongestRowBytes / kMebibyte));
    }
    row.next_offset = at;
    while (!row.fields.empty() && row.fields.back().empty()) {
        row.fields.pop_back();
    }
    return true;
}

void CsvReader::find_header(const std::vector<std::string>& known_names) {
    std::vector<std::string> keys;
    std::ranges::transform(known_names, std::back_inserter(keys), column_key);
    // Known names count first. Then a line of words beats one with numbers, and a wide line beats
    // a title. Spaces separate fields only where that finds more names than anything else.
    std::tuple<std::ptrdiff_t, bool, bool, std::size_t> best{-1, false, false, 0};
    Row line_start;
    for (; line_start.next_line <= kMostLinesAboveHeader &&
           line_start.next_offset < std::min(text_.size(), kLongestRowBytes);
         ++line_start.next_line) {
        for (const char separator : {',', ';', '\t', '|', ' '}) {
            Row row = line_start;
            read_row(row, separator);
            if (separator == ' ' && !row.fields.empty() && row.fields.front() == "#") {
                row.fields.erase(row.fields.begin());
            }
            const std::ptrdiff_t known = keys_among(row.fields, keys);
            const bool words = std::ranges::none_of(row.fields, starts_like_a_number);
            // A title is words between spaces too, so such a header has to be mostly known.
            const bool title =
                separator == ' ' && (known < 2 || !words || 2 * known < std::ssize(row.fields));
            const std::tuple score{known, separator != ' ', words, row.fields.size()};
            if (!row.fields.empty() && !title && score > best) {
                best = score;
                separator_ = separator;
                header_ = row.fields;
                header_line_ = row.line;
                start_ = row;
            }
        }
        line_start.next_offset =
            std::min(text_.find('\n', line_start.next_offset), text_.size()) + 1;
    }
}

std::optional<std::size_t> CsvReader::find_column(std::string_view name) const {
    const std::string key = column_key(name);
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < header_.size() && !key.empty(); ++i) {
        if (header_keys_[i] != key) {
            continue;
        }
        if (found) {
            throw InputError(source_, header_line_,
                             fmt::format("columns {} and {} are both named '{}'; rename one",
                                         *found + 1, i + 1, name));
        }
        found = i;
    }
    for (std::size_t i = 0; i < header_.size() && !found && !key.empty(); ++i) {
        if (has_unknown_letter(header_[i]) && ascii_part(header_keys_[i]) == ascii_part(key)) {
            throw depends_on_code_page(source_, header_line_, header_[i]);
        }
    }
    return found;
}

std::size_t CsvReader::column(std::string_view name) const {
    if (const auto found = find_column(name)) {
        return *found;
    }
    throw InputError(source_, header_line_, lack_of_column(name));
}

std::string CsvReader::lack_of_column(std::string_view name) const {
    const bool headless = std::ranges::any_of(header_, starts_like_a_number);
    return fmt::format("there is no column '{}'; {:.400}", name,
                       headless ? "the file needs a header line that names its columns"
                                : suggestion(name, header_));
}

bool CsvReader::next_row() {
    while (read_row(row_, separator_)) {
        if (row_.open_quote) {
            throw InputError(source_, row_.line, "a quote opens here and never closes");
        }
        if (!row_.fields.empty() && row_.fields != header_) {
            return true;
        }
    }
    return false;
}

bool CsvReader::row_is_comment() const {
    const std::string_view first = field(0);
    // The errors are capitals in every language, and "###" is a number too wide for its column.
    const bool error_value = first.size() > 2 && field_count() > 1 &&
                             first.find_first_of(" .123456789abcdefghijklmnopqrstuvwxyz") == kNone;
    return first.starts_with('#') && !error_value;
}

std::string_view CsvReader::field(std::size_t column) const {
    return column < row_.fields.size() ? row_.fields[column] : std::string_view();
}

std::optional<double> CsvReader::number(std::size_t column, std::string_view unit) {
    std::string_view text = field(column);
    // In some code page the letter is a space, a minus sign or a mark between thousands.
    if (has_unknown_letter(text) && text.find_first_of(kDigits) != kNone &&
        ascii_part(text).find_first_not_of(std::string("0123456789+-.,' eE=\"").append(unit)) ==
            kNone) {
        throw depends_on_code_page(source_, row_.line, text);
    }
    if (!unit.empty() && text.ends_with(unit)) {
        text = bare(text.substr(0, text.size() - unit.size()));
    }
    const std::string tidy = tidied_number(text);
    const std::optional<double> with_point = number_with(tidy, '.');
    const std::optional<double> with_comma = number_with(tidy, ',');
    if (decimal_mark_ != 0) {
        return decimal_mark_ == ',' ? with_comma : with_point;
    }
    if (!with_point || !with_comma || *with_point == *with_comma) {
        return with_point ? with_point : with_comma;
    }
    const bool has_comma = tidy.find(',') != kNone;
    return marks_decimals(has_comma ? ',' : '.', column) == has_comma ? with_comma : with_point;
}

bool CsvReader::marks_decimals(char mark, std::size_t column) {
    if (habits_.empty()) {
        habits_.resize(header_.size() + 1);  // The last entry is for the whole file.
        for (Row row = start_; read_row(row, separator_) && !row.open_quote;) {
            for (std::size_t i = 0; i < std::min(row.fields.size(), header_.size()); ++i) {
                const std::string tidy = tidied_number(row.fields[i]);
                const bool point = number_with(tidy, '.').has_value();
                if (point == number_with(tidy, ',').has_value()) {
                    continue;
                }
                note(habits_[i].decimal, point ? '.' : ',', tidy);
                note(habits_[i].thousands, point ? ',' : '.', tidy);
                note(habits_.back().decimal, point ? '.' : ',', tidy);
            }
        }
    }
    const Habits& own = habits_[std::min(column, header_.size())];
    if (own.thousands.find(mark) != kNone && own.decimal.find(mark) == kNone) {
        return false;
    }
    const std::string& seen = own.decimal.empty() ? habits_.back().decimal : own.decimal;
    const bool by_custom = seen.empty() && (mark == '.' || separator_ == ';');
    if (by_custom || (seen.find(mark) != kNone && own.thousands.find(mark) == kNone)) {
        return true;
    }
    throw InputError(source_, row_.line,
                     fmt::format("the '{}' in '{}' could mark decimals or thousands; save the file "
                                 "with one decimal mark and no thousands separators",
                                 mark, field(column)));
}

std::vector<std::vector<double>> read_numeric_columns(const std::filesystem::path& path,
                                                      const std::vector<std::string>& names) {
    CsvReader reader(read_text_file(path, 16 * kMebibyte, CodePage::anywhere), path.string(),
                     names);
    std::vector<std::size_t> places;
    places.reserve(names.size());
    for (const std::string& name : names) {
        places.push_back(reader.column(name));
    }
    std::vector<std::vector<double>> columns(names.size());
    while (reader.next_row()) {
        if (reader.row_is_comment()) {
            continue;
        }
        if (reader.field_count() > reader.header().size()) {
            throw InputError(path.string(), reader.line(),
                             fmt::format("the row has {} fields and the header {}; decimal commas "
                                         "need semicolons between the fields",
                                         reader.field_count(), reader.header().size()));
        }
        for (std::size_t i = 0; i < names.size(); ++i) {
            const std::optional<double> value = reader.number(places[i]);
            if (!value) {
                const std::string_view text = reader.field(places[i]);
                throw InputError(path.string(), reader.line(),
                                 text.empty() ? fmt::format("'{}' has no value", names[i])
                                              : fmt::format("'{}' is '{:.40}', which is not a "
                                                            "finite number",
                                                            names[i], text));
            }
            columns[i].push_back(*value);
        }
    }
    if (!columns.empty() && columns.front().empty()) {
        throw InputError(path.string(), reader.header_line(), "there are no rows below the header");
    }
    return columns;
}

std::string csv_field(std::string_view text) {
    const std::string_view start = trimmed(text).substr(0, 1);
    const bool formula =
        start.find_first_of("=+-@") != kNone || text.starts_with('\t') || text.starts_with('\r');
    std::string field = (formula && !plain_number(text) ? "'" : "") + std::string(text);
    if (field.find_first_of(",;\t\"\n\r") == kNone && trimmed(field) == field) {
        return field;
    }
    std::string quoted = "\"";
    for (const char letter : field) {
        quoted.append(letter == '"' ? 2 : 1, letter);
    }
    return quoted + '"';
}

std::string csv_row(const std::vector<std::string>& fields) {
    std::string row;
    for (std::size_t i = 0; i < fields.size(); ++i) {
        row += (i > 0 ? "," : "") + csv_field(fields[i]);
    }
    return row + '\n';
}

}  // namespace securend
