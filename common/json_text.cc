// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/json_text.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::json {

std::string in_quotes(std::string_view words) {
    std::string result = "\"";
    for (const char letter : words) {
        const auto code = static_cast<unsigned char>(letter);
        if (code < 0x20 || letter == '"' || letter == '\\') {
            result += fmt::format("\\u{:04x}", code);
        } else {
            result += letter;
        }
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
