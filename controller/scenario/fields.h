// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <functional>
#include <type_traits>

namespace securend::scenario {

struct Limits {
    double least;
    double most;
};

/// One table of a scenario, being read or written. schema.cc names each key once for both.
class Fields {
public:
    using Body = std::function<void(Fields&)>;

    virtual ~Fields() = default;

    /// Describes a key that must be there.
    template <typename Value, typename... Rule>
    void required(const char* key, Value& target, const Rule&... rule) {
        if (has(key, true)) {
            value(key, target, rule...);
        } else {
            missing(key);
        }
    }

    /// Describes a key that keeps its default when it is left out.
    template <typename Value, typename... Rule>
    void optional(const char* key, Value& target, const Rule&... rule) {
        if (has(key, true)) {
            value(key, target, rule...);
        }
    }

    template <typename Value, typename... Rule>
    void optional(const char* key, std::optional<Value>& target, const Rule&... rule) {
        if (has(key, target.has_value())) {
            value(key, target ? *target : target.emplace(), rule...);
        }
    }

    /// An optional key that is written only if it is not zero or false. A scenario that does not
    /// use it then keeps the text by which stored sweeps know it.
    template <typename Value, typename... Rule>
    void opt_in(const char* key, Value& target, const Rule&... rule) {
        if (has(key, target != Value{})) {
            value(key, target, rule...);
        }
    }

    /// Whether the key is in the file being read, or `in_scenario` when writing.
    virtual bool has(const char* key, bool in_scenario) = 0;

    /// The keys of a [[change]] that no other call has named.
    virtual void other_keys(std::vector<Setting>& settings) = 0;

protected:
    using Words = std::vector<std::string>;

    virtual void missing(const char* key) = 0;
    virtual void value(const char* key, bool& flag) = 0;
    virtual void value(const char* key, double& number, Limits limits) = 0;
    virtual void value(const char* key, std::int64_t& count, Limits limits) = 0;
    virtual void value(const char* key, std::string& text) = 0;
    virtual void value(const char* key, std::string& word, const Words& choices) = 0;
    virtual void value(const char* key, std::filesystem::path& file) = 0;
    virtual void value(const char* key, Position& position_m) = 0;
    virtual void value(const char* key, Words& names) = 0;
    virtual void table(const char* key, const Body& body) = 0;
    virtual std::size_t length(const char* key, std::size_t in_scenario) = 0;
    virtual void element(const char* key, std::size_t index, const Body& body) = 0;

private:
    void value(const char* key, std::size_t& count, Limits limits) {
        auto number = static_cast<std::int64_t>(count);
        value(key, number, limits);
        count = static_cast<std::size_t>(number);
    }

    /// `names` are in the order of the enumeration.
    template <typename Choice>
        requires std::is_enum_v<Choice>
    void value(const char* key, Choice& choice, const Words& names) {
        std::string word = names.at(static_cast<std::size_t>(choice));
        value(key, word, names);
        choice = static_cast<Choice>(std::find(names.begin(), names.end(), word) - names.begin());
    }

    template <typename Section>
    void value(const char* key, Section& section, void (&describe)(Fields&, Section&)) {
        table(key, [&](Fields& fields) { describe(fields, section); });
    }

    template <typename Section>
    void value(const char* key, std::vector<Section>& list, void (&describe)(Fields&, Section&)) {
        list.resize(length(key, list.size()));
        for (std::size_t i = 0; i < list.size(); ++i) {
            element(key, i, [&](Fields& fields) { describe(fields, list[i]); });
        }
    }
};

void describe_scenario(Fields& fields, Scenario& scenario);

}  // namespace securend::scenario
