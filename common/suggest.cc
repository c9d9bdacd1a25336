// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/suggest.h"

#include "common/text_file.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace securend {
namespace {

std::size_t edit_distance(std::string_view from, std::string_view to) {
    std::vector<std::size_t> row(to.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : from) {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 1; i < row.size(); ++i) {
            const std::size_t replace = diagonal + (letter == to[i - 1] ? 0 : 1);
            diagonal = std::exchange(row[i], std::min({replace, row[i] + 1, row[i - 1] + 1}));
        }
    }
    return row.back();
}

}  // namespace

std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& known) {
    // The edit distance costs the product of the two lengths, and either word may come from a file.
    constexpr std::size_t kLongestWord = 128;
    const std::string typed = lower_case(word.substr(0, kLongestWord));
    std::optional<std::string> nearest;
    // Some of the word must survive the edits: "im" is not a misspelling of "re".
    std::size_t least = std::min(std::max<std::size_t>(2, typed.size() / 3) + 1,
                                 std::max<std::size_t>(2, typed.size()));
    for (const std::string& candidate : known) {
        const bool lacks_unit = candidate.starts_with(typed + "_");
        const std::size_t distance =
            lacks_unit ? 1 : edit_distance(typed, lower_case(candidate.substr(0, kLongestWord)));
        if (distance < least) {
            least = distance;
            nearest = candidate;
        }
    }
    return nearest;
}

std::string suggestion(std::string_view word, const std::vector<std::string>& known) {
    if (const std::optional<std::string> nearest = nearest_word(word, known)) {
        return fmt::format("did you mean '{}'?", *nearest);
    }
    return known.empty() ? "there is none to choose from"
                         : fmt::format("choose from {}", fmt::join(known, ", "));
}

}  // namespace securend
