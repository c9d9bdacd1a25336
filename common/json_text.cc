// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/json_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::json {
namespace {

/// Gives the length in bytes of the character that `text` starts with, or 0 if that is not valid
/// UTF-8.
std::size_t character_bytes(std::string_view text) {
    const auto byte = [&](std::size_t i) {
        return i < text.size() ? static_cast<unsigned char>(text[i]) : 0;
    };
    const int first = byte(0);
    if (first < 0xC2 || first > 0xF4) {
        return first < 0x80 ? 1 : 0;
    }
    const std::size_t length = first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
    // The second byte's range rules out overlong forms, surrogates, and what is past U+10FFFF.
    int least = first == 0xE0 ? 0xA0 : first == 0xF0 ? 0x90 : 0x80;
    int most = first == 0xED ? 0x9F : first == 0xF4 ? 0x8F : 0xBF;
    for (std::size_t i = 1; i < length; ++i, least = 0x80, most = 0xBF) {
        if (byte(i) < least || byte(i) > most) {
            return 0;
        }
    }
    return length;
}

}  // namespace

std::string in_quotes(std::string_view words) {
    std::string result = "\"";
    while (!words.empty()) {
        const auto code = static_cast<unsigned char>(words.front());
        const std::size_t bytes = character_bytes(words);
        if (bytes == 0) {
            result += "\\ufffd";
        } else if (code < 0x20 || code == '"' || code == '\\') {
            result += fmt::format("\\u{:04x}", code);
        } else {
            result += words.substr(0, bytes);
        }
        words.remove_prefix(std::max<std::size_t>(bytes, 1));
    }
    return result + "\"";
}

ObjectText& ObjectText::raw(std::string_view key, std::string_view json) {
    text_.append(text_.size() > 1 ? ",\"" : "\"").append(key).append("\":").append(json);
    return *this;
}

ObjectText& ObjectText::text(std::string_view key, std::string_view words) {
    return raw(key, in_quotes(words));
}

ObjectText& ObjectText::flag(std::string_view key, bool value) {
    return raw(key, value ? "true" : "false");
}

ObjectText& ObjectText::count(std::string_view key, std::uint64_t value) {
    return raw(key, std::to_string(value));
}

ObjectText& ObjectText::number(std::string_view key, double value) {
    return raw(key, std::isfinite(value) ? fmt::format("{}", value) : "null");
}

}  // namespace securend::json
