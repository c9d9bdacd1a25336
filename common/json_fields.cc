// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/json_fields.h"

#include "common/suggest.h"

#include <algorithm>

namespace securend::json {
namespace {

/// Copying and comparing recurse, and finding a key takes as long as its object is. The parser's
/// own callback cannot do this check, since with one a list takes the square of its length.
void check_shape(std::string_view text, const std::string& file, std::size_t line) {
    constexpr std::size_t kMostLevels = 32;
    constexpr std::size_t kMostKeys = 10'000;
    std::vector<std::size_t> keys;
    bool in_text = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char letter = text[at];
        if (letter == '"') {
            in_text = !in_text;
        } else if (in_text) {
            at += letter == '\\' ? 1 : 0;
        } else if (letter == '[' || letter == '{') {
            keys.push_back(0);
            if (keys.size() > kMostLevels) {
                throw InputError(
                    file, line,
                    fmt::format("this JSON is nested too deeply: the limit is {} levels",
                                kMostLevels));
            }
        } else if (keys.empty()) {
            continue;
        } else if (letter == ']' || letter == '}') {
            keys.pop_back();
        } else if (letter == ':' && ++keys.back() > kMostKeys) {
            throw InputError(file, line, fmt::format("an object has more than {} keys", kMostKeys));
        }
    }
}

}  // namespace

std::string text_of(const Json& json, int indent) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json parsed(std::string_view text, const std::string& file, std::size_t line) {
    check_shape(text, file, line);
    try {
        return Json::parse(text);
    } catch (const Json::exception& error) {
        const std::string_view cause = error.what();
        throw InputError(
            file, line,
            fmt::format("this is not JSON: {:.200}", cause.substr(cause.find(' ') + 1)));
    }
}

std::string alternatives(std::span<const std::string_view> words) {
    std::string text;
    for (std::size_t i = 0; i < words.size(); ++i) {
        text += fmt::format("{}{}", i == 0 ? "" : i + 1 == words.size() ? " or " : ", ", words[i]);
    }
    return text;
}

std::optional<std::string> misspelling_in(const Json& object, const std::string& prefix,
                                          const std::vector<std::string>& known) {
    std::vector<std::string> absent = known;
    std::erase_if(absent, [&](const std::string& key) { return object.contains(key); });
    for (const auto& item : object.items()) {
        if (std::ranges::find(known, item.key()) != known.end()) {
            continue;
        }
        if (const std::optional<std::string> meant = nearest_word(item.key(), absent)) {
            return fmt::format("unknown key '{}{}'; did you mean '{}'?", prefix, item.key(),
                               *meant);
        }
    }
    return std::nullopt;
}

}  // namespace securend::json
