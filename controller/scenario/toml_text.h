// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <string_view>

/// What toml++ leaves undone about the text of a file.
namespace securend::scenario {

inline constexpr int kMostPartsInKey = 64;

/// toml++ limits the nesting of values, but recurses freely through the parts of a dotted key.
/// Throws InputError for a key with too many.
void check_dotted_keys(std::string_view text, const std::string& file);

/// For a line that does not parse, returns "; " and the likely cause, if it is a common one.
std::string hint_for_line(std::string_view text, std::size_t line);

}  // namespace securend::scenario
