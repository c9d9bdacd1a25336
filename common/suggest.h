// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend {

/// Gives the word in `known` that is most like `word`, if it is near enough for `word` to be a
/// typing error.
std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& known);

/// Gives the end of a message about an unknown word: "did you mean 'x'?" when one of `known` is
/// near it, and the list of them when none is.
std::string suggestion(std::string_view word, const std::vector<std::string>& known);

}  // namespace securend
