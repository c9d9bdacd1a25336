// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/toml_text.h"

#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::scenario {
namespace {

/// The offset after the string that opens at `at`, or the end of the text.
std::size_t end_of_string(std::string_view text, std::size_t at) {
    const char quote = text[at];
    const std::string triple(3, quote);
    const std::string closing = text.substr(at).starts_with(triple) ? triple : std::string{quote};
    for (at += closing.size(); at < text.size(); at += quote == '"' && text[at] == '\\' ? 2 : 1) {
        if (text.substr(at).starts_with(closing)) {
            // A string of several lines may end in quotes of its own.
            return closing == triple ? std::min(text.find_first_not_of(quote, at), text.size())
                                     : at + 1;
        }
    }
    return text.size();
}

std::string_view line_of(std::string_view text, std::size_t line) {
    for (; line > 1 && !text.empty(); --line) {
        text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
    }
    return text.substr(0, text.find_first_of("#\n"));
}

}  // namespace

void check_dotted_keys(std::string_view text, const std::string& file) {
    int dots = 0;
    for (std::size_t at = 0; at < text.size();) {
        const char letter = text[at];
        if (letter == '"' || letter == '\'') {
            at = end_of_string(text, at);
            continue;
        }
        dots = letter == '\n' || letter == '=' || letter == ',' ? 0 : dots;
        if (letter == '.' && ++dots == kMostPartsInKey) {
            throw InputError(file, 1 + std::ranges::count(text.substr(0, at), '\n'),
                             fmt::format("a key has more than {} parts", kMostPartsInKey));
        }
        at = letter == '#' ? text.find('\n', at) : at + 1;
    }
}

std::string hint_for_line(std::string_view text, std::size_t line) {
    text = line_of(text, line);
    const auto holds = [&](std::initializer_list<std::string_view> marks) {
        return std::ranges::any_of(marks, [&](std::string_view mark) {
            return text.find(mark) != std::string_view::npos;
        });
    };
    if (holds({"“", "”", "„", "‘", "’"})) {
        return "; this line has typographic quotes, and TOML needs straight ones";
    }
    if (holds({"\u00A0", "\u202F", "\u200B", "\u3000"})) {
        return "; this line has a no-break or invisible space, so type its spaces again";
    }
    if (holds({"\u2212", "\u2013"})) {
        return "; this line has a typographic dash, and numbers need a plain '-'";
    }
    if (holds({"\\"})) {
        return "; write a path with '/', or in single quotes";
    }
    const std::size_t equals = text.find('=');
    const std::string_view value =
        equals == std::string_view::npos ? "" : trimmed(text.substr(equals + 1));
    if (value.empty() || holds({"\"", "'", "[", "{"})) {
        return "";
    }
    return value.find_first_of("0123456789+-.") == 0
               ? "; write a number as 2.5 or 25e6, with no comma, space or unit"
               : "; a text needs quotes, and true and false are in lower case";
}

}  // namespace securend::scenario
