// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/toml_reader.h"

#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/scenario/fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace securend::scenario {
namespace {

constexpr std::size_t kLongestList = 1000;
constexpr double kFarthest_m = 1e7;

std::string text_of(const toml::node& node) {
    std::ostringstream text;
    text << toml::toml_formatter(node, toml::format_flags::allow_unicode_strings);
    return text.str();
}

/// The value on one line, as an inline table if it is a table.
std::string inline_text_of(const toml::node& node) {
    std::string text;
    if (const toml::array* list = node.as_array()) {
        for (const toml::node& item : *list) {
            text += (text.empty() ? "" : ", ") + inline_text_of(item);
        }
        return "[" + text + "]";
    }
    if (const toml::table* table = node.as_table()) {
        for (const auto& [key, item] : *table) {
            text += fmt::format("{}{} = {}", text.empty() ? "" : ", ",
                                text_of(toml::value(std::string(key))), inline_text_of(item));
        }
        return "{" + text + "}";
    }
    return text_of(node);
}

std::string shown(const toml::node& node) {
    constexpr std::size_t kLongestShown = 60;
    std::string text = inline_text_of(node);
    if (text.size() <= kLongestShown) {
        return text;
    }
    return node.is_string() ? "a long text" : node.is_array() ? "a list" : "a table";
}

/// "CR_TL" and "cr-tl" are the same word.
std::string plain(std::string_view word) {
    std::string result = lower_case(trimmed(word));
    std::ranges::replace_if(result, [](char c) { return c == '_' || c == '/' || c == ' '; }, '-');
    return result;
}

std::optional<double> number_in(const toml::node& node) {
    if (node.is_integer()) {
        return static_cast<double>(node.as_integer()->get());
    }
    return node.value_exact<double>();
}

void flatten(const std::string& key, const toml::node& node, std::vector<Setting>& settings) {
    if (const toml::table* table = node.as_table()) {
        for (const auto& [part, item] : *table) {
            flatten(key + "." + std::string(part), item, settings);
        }
    } else {
        settings.push_back({key, inline_text_of(node)});
    }
}

class TableReader final : public Fields {
public:
    TableReader(const toml::table& table, std::string path, Origin& origin)
        : table_(table), path_(std::move(path)), origin_(origin) {}

    void read(const Body& body) {
        body(*this);
        // A misspelt key is the likelier cause of a missing one, so it is reported first.
        for (const auto& [key, node] : table_) {
            if (!is_known(key)) {
                throw InputError(
                    origin_.file, key.source().begin.line,
                    fmt::format("unknown key '{}'; {}", key.str(), suggestion(key, known_)));
            }
        }
        if (missing_ != nullptr) {
            throw origin_.error(path_of(missing_),
                                fmt::format("the key '{}' is missing", missing_));
        }
    }

    bool has(const char* key, bool /*in_scenario*/) override {
        if (!is_known(key)) {
            known_.emplace_back(key);
        }
        const toml::node* node = table_.get(key);
        if (node != nullptr) {
            origin_.lines[path_of(key)] = node->source().begin.line;
        }
        return node != nullptr;
    }

    void other_keys(std::vector<Setting>& settings) override {
        check_length(path_, table_.size());
        for (const auto& [key, node] : table_) {
            if (!is_known(key)) {
                known_.emplace_back(key);
                flatten(known_.back(), node, settings);
            }
        }
    }

private:
    bool is_known(std::string_view key) const {
        return std::ranges::find(known_, key) != known_.end();
    }

    std::string path_of(const std::string& key) const {
        return path_.empty() ? key : path_ + "." + key;
    }

    const toml::node& at(const char* key) const { return *table_.get(key); }

    [[noreturn]] void refuse(const char* key, const std::string& wanted) const {
        throw origin_.error(path_of(key),
                            fmt::format("'{}' must be {}, not {}", key, wanted, shown(at(key))));
    }

    void check_length(const std::string& path, std::size_t length) const {
        if (length > kLongestList) {
            throw origin_.error(path, fmt::format("'{}' has {} entries, and the limit is {}", path,
                                                  length, kLongestList));
        }
    }

    void missing(const char* key) override { missing_ = missing_ != nullptr ? missing_ : key; }

    void value(const char* key, bool& flag) override {
        if (!at(key).is_boolean()) {
            refuse(key, "true or false");
        }
        flag = at(key).as_boolean()->get();
    }

    void value(const char* key, double& number, Limits limits) override {
        const std::optional<double> found = number_in(at(key));
        if (!found) {
            refuse(key, "a number");
        }
        if (std::isnan(*found) || *found < limits.least || *found > limits.most) {
            refuse(key, limits.least == limits.most
                            ? fmt::format("{:g} for this version of securend", limits.most)
                            : fmt::format("from {:g} to {:g}", limits.least, limits.most));
        }
        number = *found;
    }

    void value(const char* key, std::int64_t& count, Limits limits) override {
        double number = 0.0;
        value(key, number, limits);
        const std::optional<std::int64_t> whole = at(key).is_integer() || std::abs(number) < 0x1p53
                                                      ? at(key).value<std::int64_t>()
                                                      : std::nullopt;
        if (!whole) {
            refuse(key, "a whole number");
        }
        count = *whole;
    }

    void value(const char* key, std::string& text) override {
        if (!at(key).is_string()) {
            refuse(key, "a text in quotes");
        }
        text = bare(at(key).as_string()->get());
    }

    void value(const char* key, std::string& word, const Words& choices) override {
        value(key, word);
        const auto found = std::ranges::find(choices, plain(word), plain);
        if (found == choices.end()) {
            throw origin_.error(path_of(key), fmt::format("unknown {} '{}'; {}", key, word,
                                                          suggestion(word, choices)));
        }
        word = *found;
    }

    void value(const char* key, std::filesystem::path& file) override {
        std::string name;
        value(key, name);
        if (name.empty()) {
            refuse(key, "a file's name");
        }
        file = (std::filesystem::absolute(origin_.file).parent_path() / name).lexically_normal();
    }

    void value(const char* key, Position& position_m) override {
        const toml::array* list = at(key).as_array();
        for (std::size_t i = 0; i < position_m.size(); ++i) {
            const bool fits = list != nullptr && list->size() == position_m.size();
            const std::optional<double> number = fits ? number_in((*list)[i]) : std::nullopt;
            if (!number || !(std::abs(*number) <= kFarthest_m)) {
                refuse(key, "[x, y, z] in metres, each within ±1e7");
            }
            position_m[i] = *number;
        }
    }

    void value(const char* key, Words& names) override {
        const toml::array* list = at(key).as_array();
        if (list == nullptr || !(list->empty() || list->is_homogeneous<std::string>())) {
            refuse(key, R"(a list of names, such as ["alice"])");
        }
        check_length(path_of(key), list->size());
        for (const toml::node& item : *list) {
            names.emplace_back(bare(item.as_string()->get()));
        }
    }

    void table(const char* key, const Body& body) override {
        if (!at(key).is_table()) {
            refuse(key, "a table");
        }
        TableReader(*at(key).as_table(), path_of(key), origin_).read(body);
    }

    std::size_t length(const char* key, std::size_t /*in_scenario*/) override {
        const toml::array* list = at(key).as_array();
        if (list == nullptr || !(list->empty() || list->is_array_of_tables())) {
            refuse(key, fmt::format("a list of tables, each under [[{}]]", key));
        }
        check_length(path_of(key), list->size());
        return list->size();
    }

    void element(const char* key, std::size_t index, const Body& body) override {
        const toml::table& entry = *(*at(key).as_array())[index].as_table();
        const std::string path = fmt::format("{}.{}", path_of(key), index);
        origin_.lines[path] = entry.source().begin.line;
        TableReader(entry, path, origin_).read(body);
    }

    const toml::table& table_;
    std::string path_;
    Origin& origin_;
    Words known_;
    const char* missing_ = nullptr;
};

}  // namespace

Scenario read_scenario(const toml::table& root, const std::filesystem::path& path) {
    Scenario scenario;
    scenario.origin.file = path.string();
    TableReader(root, {}, scenario.origin).read([&](Fields& fields) {
        describe_scenario(fields, scenario);
    });
    return scenario;
}

}  // namespace securend::scenario
