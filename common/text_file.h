// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace securend {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20U;

/// Reads a text file as UTF-8 with "\n" line ends. Takes UTF-8, UTF-16 and UTF-32, and any kind
/// of line end. Throws InputError for other encodings and for files over `max_bytes`.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes);

/// The decoding step of read_text_file. `source` names the bytes in errors.
std::string decode_text(std::string bytes, const std::string& source);

std::string_view trimmed(std::string_view text);

/// For words from another host: without control characters, and cut to a length fit to show.
std::string printable(std::string_view text);

/// ASCII letters in lower case; other bytes stay.
std::string lower_case(std::string_view text);

}  // namespace securend
