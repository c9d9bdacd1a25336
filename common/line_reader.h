// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace securend {

/// Reads what a LineFile wrote, also while the file grows or after its writer was killed. Every
/// member may throw InputError.
class LineReader {
public:
    /// A writer that was killed may not have got as far as making its file. Unless `must_exist`, a
    /// missing one has no lines.
    explicit LineReader(const std::filesystem::path& path, bool must_exist = true);
    /// `file` names the stream in errors.
    LineReader(std::istream& stream, std::string file);
    ~LineReader();

    /// Gives the next line that is not blank, trimmed. The view is valid until the next call.
    std::optional<std::string_view> next();

    /// Passes every line to `take`. If `take` throws InputError for a last line that has no line
    /// end, that line was cut short, and the result is false.
    bool for_each(const std::function<void(std::string_view)>& take);

    const std::string& file() const { return file_; }
    /// The next four describe the line that was read last.
    std::size_t line() const { return line_; }
    std::uint64_t start_offset() const { return start_offset_; }
    std::uint64_t end_offset() const { return end_offset_; }
    bool lacks_line_end() const;

private:
    bool read_line();

    std::string file_;
    std::unique_ptr<std::istream> owned_;
    std::istream* stream_;
    std::string text_;
    std::size_t line_ = 0;
    std::uint64_t start_offset_ = 0;
    std::uint64_t end_offset_ = 0;
};

}  // namespace securend
