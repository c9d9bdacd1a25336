// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace securend::json {

/// Quotes and escapes UTF-8 text as a JSON string.
std::string in_quotes(std::string_view words);

/// Writes a JSON object straight as text, for files with millions of them.
class ObjectText {
public:
    /// `json` is written as it is.
    ObjectText& raw(std::string_view key, std::string_view json);
    ObjectText& text(std::string_view key, std::string_view words);
    ObjectText& flag(std::string_view key, bool value);
    ObjectText& count(std::string_view key, std::uint64_t value);
    /// A value that is not finite is written as null.
    ObjectText& number(std::string_view key, double value);

    /// `convert` gives the JSON of an item.
    ObjectText& list(std::string_view key, const auto& items, const auto& convert) {
        std::string json;
        for (const auto& item : items) {
            json += (json.empty() ? "" : ",") + convert(item);
        }
        return raw(key, "[" + json + "]");
    }

    std::string json() const { return text_ + "}"; }

    /// Adds `"format": 1`, and gives the object as one line of a JSON Lines file.
    std::string line() { return count("format", 1).json() + "\n"; }

private:
    std::string text_ = "{";
};

}  // namespace securend::json
