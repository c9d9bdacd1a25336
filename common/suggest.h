// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend {

/// The one of `known` that `word` is most like, if it is near enough to be a slip.
std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& known);

/// The end of a message about an unknown word: "did you mean 'x'?" when one of `known` is near
/// it, and the list of them when none is.
std::string suggestion(std::string_view word, const std::vector<std::string>& known);

}  // namespace securend
