// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <concepts>
#include <optional>
#include <ranges>

/// Structs to and from JSON, with errors that name the key.
///
/// A schema is a struct with one `static void fields(Type& value, auto& field)` for each type. It
/// calls `field("key", value.member)` for each key, and so serves writing and reading alike.
namespace securend::json {

using Json = nlohmann::ordered_json;

template <typename Value>
concept Scalar = std::is_arithmetic_v<Value> || std::same_as<Value, std::string>;

template <typename Value>
concept Optional = std::same_as<Value, std::optional<typename Value::value_type>>;

template <typename Value>
concept ByName = requires { typename Value::mapped_type; };

template <typename Schema, typename Value>
Json written(Value& value) {
    if constexpr (Scalar<std::remove_const_t<Value>>) {
        return value;
    } else if constexpr (Optional<Value>) {
        return value ? written<Schema>(*value) : Json();
    } else if constexpr (ByName<Value>) {
        Json object = Json::object();
        for (auto& [name, item] : value) {
            object[name] = written<Schema>(item);
        }
        return object;
    } else if constexpr (std::ranges::range<Value>) {
        Json list = Json::array();
        for (auto& item : value) {
            list.push_back(written<Schema>(item));
        }
        return list;
    } else {
        Json object = Json::object();
        auto field = [&](const char* key, auto& member) { object[key] = written<Schema>(member); };
        Schema::fields(value, field);
        return object;
    }
}

/// `indent` is -1 for one line. Names of files need not be UTF-8, and are mended.
inline std::string text_of(const Json& json, int indent = 2) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

/// `line` is that of a JSON Lines file, or 0.
inline Json parsed(std::string_view text, const std::string& file, std::size_t line = 0) {
    // Copying and comparing recurse, so nesting that none of our files has is refused.
    const auto shallow = [&](int depth, Json::parse_event_t, Json&) {
        return depth < 32 ? true : throw InputError(file, line, "this JSON is nested too deeply");
    };
    try {
        return Json::parse(text, shallow);
    } catch (const Json::exception& error) {
        const std::string_view cause = error.what();
        throw InputError(
            file, line,
            fmt::format("this is not JSON: {:.200}", cause.substr(cause.find(' ') + 1)));
    }
}

template <typename Schema>
struct Reader {
    void require(bool holds, std::string_view key, std::string_view what) const {
        if (!holds) {
            throw InputError(file, line, fmt::format("'{}' {}", key, what));
        }
    }

    void require_format(const Json& object, std::size_t known) const {
        std::size_t format = 0;
        member(object, "", "format", format);
        require(format == known, "format",
                fmt::format("is {}, and this version reads only {}", format, known));
    }

    /// An optional member may be left out, so that later versions can add keys.
    template <typename Value>
    void member(const Json& object, const std::string& prefix, const char* key,
                Value& value) const {
        if (const auto found = object.find(key); found != object.end()) {
            read(*found, prefix + key, value);
        } else {
            require(Optional<Value>, prefix + key, "is missing");
        }
    }

    template <typename Value>
    void read(const Json& json, const std::string& key, Value& value) const {
        if constexpr (Scalar<Value>) {
            check_scalar<Value>(json, key);
            value = json.get<Value>();
        } else if constexpr (Optional<Value>) {
            value.reset();
            if (!json.is_null()) {
                read(json, key, value.emplace(typename Value::value_type{}));
            }
        } else if constexpr (ByName<Value>) {
            require(json.is_object(), key, "must be an object");
            for (const auto& item : json.items()) {
                read(item.value(), key + "." + item.key(), value[item.key()]);
            }
        } else if constexpr (std::ranges::range<Value>) {
            require(json.is_array(), key, "must be a list");
            if constexpr (requires { value.resize(0); }) {
                value.resize(json.size());
            }
            require(value.size() == json.size(), key, "has the wrong length");
            for (std::size_t i = 0; i < value.size(); ++i) {
                read(json[i], fmt::format("{}[{}]", key, i), value[i]);
            }
        } else {
            require(json.is_object(), key, "must be an object");
            const std::string prefix = key.empty() ? key : key + ".";
            auto field = [&](const char* name, auto& part) { member(json, prefix, name, part); };
            Schema::fields(value, field);
        }
    }

    template <typename Value>
    void check_scalar(const Json& json, const std::string& key) const {
        if constexpr (std::same_as<Value, bool>) {
            require(json.is_boolean(), key, "must be true or false");
        } else if constexpr (std::unsigned_integral<Value>) {
            require(json.is_number_unsigned(), key, "must be a whole number, 0 or more");
        } else if constexpr (std::integral<Value>) {
            require(json.is_number_integer(), key, "must be a whole number");
        } else if constexpr (std::floating_point<Value>) {
            require(json.is_number(), key, "must be a number");
        } else {
            require(json.is_string(), key, "must be text");
        }
    }

    std::string file;
    std::size_t line = 0;
};

}  // namespace securend::json
