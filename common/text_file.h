// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"
#include "common/size_limits.h"

#include <filesystem>
#include <string>
#include <string_view>

namespace securend {

/// Says where a file may hold bytes of a legacy code page, such as Windows-1252. Nothing tells
/// which code page that is, so each such byte becomes an unknown letter that shows its value:
/// "‹ＦＣ›".
enum class CodePage {
    refused,
    /// A comment runs from a '#' outside quotes to the end of its line.
    in_comments,
    /// The caller must refuse an unknown letter wherever its result could depend on it.
    anywhere,
};

/// Reads a file or a pipe as UTF-8 with "\n" line ends. Takes UTF-8, UTF-16 and UTF-32, and any
/// kind of line end, and drops no-break spaces before one. Throws InputError for other encodings
/// and for files over `max_bytes`.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes,
                           CodePage code_page = CodePage::in_comments);

/// Decodes bytes as read_text_file does. `source` names the bytes in errors.
std::string decode_text(std::string bytes, const std::string& source,
                        CodePage code_page = CodePage::in_comments);

bool has_unknown_letter(std::string_view text);

/// Makes the error for `text`, whose meaning depends on a letter that is unknown.
InputError depends_on_code_page(const std::string& source, std::size_t line, std::string_view text);

/// Throws InputError if the path is missing, or is a folder, a pipe or a device. Readers that seek,
/// or that read a file twice, call this first.
void require_ordinary_file(const std::filesystem::path& path);

/// Makes the error for a file that cannot be read. `error` is a value of errno.
InputError unreadable(const std::filesystem::path& path, int error);

std::string_view trimmed(std::string_view text);

/// Makes text from another host fit to show: it drops control characters and limits the length.
std::string printable(std::string_view text);

/// Trims text, and also drops the no-break spaces and stray byte-order marks that pasting leaves.
std::string_view bare(std::string_view text);

/// Turns ASCII letters to lower case, and leaves other bytes as they are.
std::string lower_case(std::string_view text);

}  // namespace securend
