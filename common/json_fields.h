// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <ranges>
#include <span>
#include <utility>

/// These templates convert structs to and from JSON, with errors that name the key.
///
/// A record lists its members once, in a function `describe(Record&, auto& field)` beside it that
/// calls `field("key", record.member)` for each. That one function serves writing and reading
/// alike.
///
/// A schema is a struct that says what is special in one format. It may have a
/// `static void fields(Type&, auto& field)` that stands in for a type's `describe`, and it may
/// store a type as a string, with `to_text(value)` and `bool from_text(text, value)`.
namespace securend::json {

using Json = nlohmann::ordered_json;

template <typename Value>
concept Scalar = std::is_arithmetic_v<Value> || std::same_as<Value, std::string>;

template <typename Value>
concept Optional = std::same_as<Value, std::optional<typename Value::value_type>>;

template <typename Value>
concept ByName = requires { typename Value::mapped_type; };

/// This matches a Timestamp, which is stored as {"seconds": 1797724800, "fraction_s": 0.25}.
template <typename Value>
concept Time = requires(Value time) { time.fraction_s(); };

/// An enumeration is stored by name if `names_of(value)` lists the names of its values in order.
template <typename Value>
concept Named = std::is_enum_v<Value> && requires(Value value) { names_of(value); };

template <typename Value, typename Schema>
concept StoredAsText = requires(Value& value) { Schema::to_text(value); };

template <typename Schema>
void visit_fields(auto& value, auto& field) {
    if constexpr (requires { Schema::fields(value, field); }) {
        Schema::fields(value, field);
    } else {
        describe(value, field);
    }
}

template <typename Schema, typename Value>
Json written(Value& value) {
    if constexpr (StoredAsText<Value, Schema>) {
        return Schema::to_text(value);
    } else if constexpr (Named<Value>) {
        return names_of(value).at(static_cast<std::size_t>(value));
    } else if constexpr (Scalar<std::remove_const_t<Value>>) {
        return value;
    } else if constexpr (Time<Value>) {
        return {{"seconds", value.seconds()}, {"fraction_s", value.fraction_s()}};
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
        visit_fields<Schema>(value, field);
        return object;
    }
}

/// Formats JSON, on one line if `indent` is -1. Bytes that are not UTF-8, as a file's name may
/// have, are replaced.
std::string text_of(const Json& json, int indent = 2);

/// Parses JSON or throws InputError. `line` is the text's line in a JSON Lines file, or else 0.
Json parsed(std::string_view text, const std::string& file, std::size_t line = 0);

/// Joins words as in "accept, reject or no-result".
std::string alternatives(std::span<const std::string_view> words);

/// Describes a key that is not `known`, but is near a known one that the object lacks.
std::optional<std::string> misspelling_in(const Json& object, const std::string& prefix,
                                          const std::vector<std::string>& known);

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
        if constexpr (StoredAsText<Value, Schema>) {
            check_scalar<std::string>(json, key);
            require(Schema::from_text(json.get<std::string>(), value), key, "is out of range");
        } else if constexpr (Named<Value>) {
            check_scalar<std::string>(json, key);
            const auto names = names_of(value);
            const auto index = std::ranges::find(names, json.get<std::string>()) - names.begin();
            if (index == std::ssize(names)) {
                require(false, key, "must be " + alternatives(names));
            }
            value = static_cast<Value>(index);
        } else if constexpr (Scalar<Value>) {
            check_scalar<Value>(json, key);
            value = json.get<Value>();
        } else if constexpr (Time<Value>) {
            constexpr std::int64_t kLatest_s = 1'000'000'000'000;
            std::int64_t seconds = 0;
            double fraction_s = 0.0;
            member(json, key + ".", "seconds", seconds);
            member(json, key + ".", "fraction_s", fraction_s);
            require(seconds > -kLatest_s && seconds < kLatest_s && std::abs(fraction_s) <= 1.0, key,
                    "is out of range");
            value = {seconds, fraction_s};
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
            if (checks_spelling) {
                std::vector<std::string> known;
                auto note = [&](const char* name, auto& /*part*/) { known.emplace_back(name); };
                visit_fields<Schema>(value, note);
                if (const auto complaint = misspelling_in(json, prefix, known)) {
                    throw InputError(file, line, *complaint);
                }
            }
            auto field = [&](const char* name, auto& part) { member(json, prefix, name, part); };
            visit_fields<Schema>(value, field);
        }
    }

    template <typename Value>
    void check_scalar(const Json& json, const std::string& key) const {
        if constexpr (std::same_as<Value, bool>) {
            require(json.is_boolean(), key, "must be true or false");
        } else if constexpr (std::integral<Value>) {
            require(is_whole<Value>(json), key,
                    std::is_signed_v<Value> ? "must be a whole number"
                                            : "must be a whole number, 0 or more");
        } else if constexpr (std::floating_point<Value>) {
            require(json.is_number(), key, "must be a number");
        } else {
            require(json.is_string(), key, "must be text");
        }
    }

    /// A whole number may have a fraction of zero, since scripts write 2048.0 for 2048.
    template <typename Value>
    static bool is_whole(const Json& json) {
        if (json.is_number_unsigned()) {
            return std::in_range<Value>(json.get<std::uint64_t>());
        }
        const double number = json.is_number() ? json.get<double>() : 0.5;
        return (json.is_number_integer() ||
                (std::abs(number) < 0x1p53 && std::trunc(number) == number)) &&
               std::in_range<Value>(json.get<std::int64_t>());
    }

    std::string file;
    std::size_t line = 0;
    /// This makes a misspelt key an error, for files that people edit. Other unknown keys are
    /// always ignored.
    bool checks_spelling = false;
};

}  // namespace securend::json
