// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend {

/// Gives the form in which column names are compared: "True (m)" and "true_m" both give "truem".
std::string column_key(std::string_view name);

/// Reads a table as people and spreadsheets save it: with commas, semicolons, tabs, bars or
/// spaces, quoted fields, a title above the header, empty rows and decimal commas.
class CsvReader {
public:
    /// `text` comes from read_text_file, and may hold unknown letters anywhere. A number or a
    /// column's name that could depend on one is refused when it is asked for. The header is the
    /// line near the top that holds the most of `known_names`. `decimal_mark` settles numbers like
    /// "1,234", or is 0 to let the file tell.
    CsvReader(std::string text, std::string source, const std::vector<std::string>& known_names,
              char decimal_mark = 0);

    const std::vector<std::string>& header() const { return header_; }
    std::size_t header_line() const { return header_line_; }
    /// Throws InputError when two columns have the name.
    std::optional<std::size_t> find_column(std::string_view name) const;
    /// Throws InputError, with a suggestion, when there is no such column.
    std::size_t column(std::string_view name) const;
    /// Gives the text of the error that `column` throws for a missing column.
    std::string lack_of_column(std::string_view name) const;

    /// Moves to the next row, past empty rows and repeats of the header. It gives false at the end.
    bool next_row();
    std::size_t line() const { return row_.line; }
    bool row_lacks_line_end() const { return row_.next_offset > text_.size(); }
    /// Tells whether the row starts with a '#' that is not a spreadsheet's error, such as "#N/A".
    bool row_is_comment() const;
    /// Counts the row's fields, apart from empty ones at its end.
    std::size_t field_count() const { return row_.fields.size(); }
    /// Gives a field without its quotes and outer spaces. A field past the row's end is empty.
    std::string_view field(std::size_t column) const;
    /// Gives the finite number in a field, which may be followed by `unit`. It throws InputError
    /// when a comma or point in it could equally mark decimals or thousands.
    std::optional<double> number(std::size_t column, std::string_view unit = {});

private:
    struct Row {
        std::vector<std::string> fields;
        std::size_t line = 0;
        std::size_t next_line = 1;
        std::size_t next_offset = 0;
        bool open_quote = false;
    };
    /// These are the decimal and thousands marks that a column's unambiguous numbers use.
    struct Habits {
        std::string decimal;
        std::string thousands;
    };

    bool read_row(Row& row, char separator) const;
    void find_header(const std::vector<std::string>& known_names);
    bool marks_decimals(char mark, std::size_t column);

    std::string text_;
    std::string source_;
    char decimal_mark_;
    char separator_ = ',';
    std::vector<std::string> header_;
    std::vector<std::string> header_keys_;
    std::size_t header_line_ = 0;
    Row start_;
    Row row_;
    std::vector<Habits> habits_;  // These are found when they are first needed.
};

/// Reads the named columns of a file of up to 16 MiB, as result[column][row]. Lines that start with
/// '#' are comments. Any other row that lacks a finite number is an InputError with its line, and
/// so is a file without rows.
std::vector<std::vector<double>> read_numeric_columns(const std::filesystem::path& path,
                                                      const std::vector<std::string>& names);

/// Formats text as one field of a comma-separated file. Text that a spreadsheet would run as a
/// formula gets an apostrophe in front; a number such as "-1.5" stays as it is.
std::string csv_field(std::string_view text);

/// Formats each field with csv_field, joins them with commas and ends the line.
std::string csv_row(const std::vector<std::string>& fields);

}  // namespace securend
