// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/scenario_file.h"

#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/scenario/checks.h"
#include "controller/scenario/places.h"
#include "controller/scenario/toml_reader.h"
#include "controller/scenario/toml_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace securend::scenario {
namespace {

toml::table parse_toml(const std::string& text, const std::string& file) {
    check_dotted_keys(text, file);
    try {
        return toml::parse(text, file);
    } catch (const toml::parse_error& error) {
        const std::size_t line = error.source().begin.line;
        throw InputError(file, line, std::string(error.description()) + hint_for_line(text, line));
    }
}

toml::table value_of(const Setting& setting) {
    try {
        return parse_toml("value = " + setting.value, setting.key);
    } catch (const InputError&) {
        return toml::table{{"value", setting.value}};
    }
}

std::size_t index_in(const toml::array& list, const std::string& part, const Setting& setting) {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < list.size(); ++i) {
        const auto name = toml::node_view(list[i])["name"].value<std::string>();
        if (name == part) {
            return i;
        }
        names.push_back(name.value_or(std::to_string(i)));
    }
    std::size_t index = 0;
    const auto [end, error] = std::from_chars(part.data(), part.data() + part.size(), index);
    if (error != std::errc() || end != part.data() + part.size() || index >= list.size()) {
        throw InputError(
            fmt::format("there is no '{}' in {}; {}", part, setting.key, suggestion(part, names)));
    }
    return index;
}

void apply(const Setting& setting, toml::table& root) {
    if (std::ranges::count(setting.key, '.') >= kMostPartsInKey) {
        throw InputError(fmt::format("a key has more than {} parts", kMostPartsInKey));
    }
    const toml::table holder = value_of(setting);
    const toml::node& value = *holder.get("value");
    toml::node* place = &root;
    for (std::size_t start = 0;;) {
        const std::size_t dot = setting.key.find('.', start);
        const std::string part = setting.key.substr(start, dot - start);
        const bool is_last = dot == std::string::npos;
        if (toml::array* list = place->as_array()) {
            // An index just past a list's last entry begins a new entry.
            if (!is_last && part == std::to_string(list->size()) &&
                (list->empty() || list->back().is_table())) {
                list->push_back(toml::table());
            }
            const std::size_t index = index_in(*list, part, setting);
            if (is_last) {
                list->replace(list->cbegin() + static_cast<std::ptrdiff_t>(index), value);
                return;
            }
            place = list->get(index);
        } else if (toml::table* table = place->as_table()) {
            if (is_last) {
                table->insert_or_assign(part, value);
                return;
            }
            const bool is_list = setting.key.compare(dot, 3, ".0.") == 0;
            place =
                &(is_list ? table->emplace<toml::array>(part) : table->emplace<toml::table>(part))
                     .first->second;
        } else {
            throw InputError(
                fmt::format("'{}' has no part '{}'", setting.key.substr(0, start - 1), part));
        }
        start = dot + 1;
    }
}

Scenario checked(const toml::table& root, const std::filesystem::path& path) {
    Scenario scenario = read_scenario(root, path);
    resolve_places(scenario);
    check_scenario(scenario);
    return scenario;
}

/// A fault in a setting has no line, so the settings are named instead.
Scenario checked_with(toml::table root, const std::filesystem::path& path,
                      const std::vector<Setting>& settings) {
    std::string named;
    for (const Setting& setting : settings) {
        named += fmt::format("{}{} = {}", named.empty() ? "" : ", ", setting.key, setting.value);
    }
    try {
        for (const Setting& setting : settings) {
            apply(setting, root);
        }
        return checked(root, path);
    } catch (const InputError& error) {
        throw InputError(fmt::format("with {}: {}", named, error.cause()));
    }
}

/// The file is read by itself first, so that a setting can change a part of a default. If that
/// fails, the settings may still supply what the file lacks.
Scenario read_with_settings(const std::string& text, const std::filesystem::path& path,
                            const std::vector<Setting>& settings) {
    toml::table root = parse_toml(text, path.string());
    std::optional<Scenario> alone;
    try {
        alone = checked(root, path);
    } catch (const InputError& in_file) {
        if (settings.empty()) {
            throw;
        }
        try {
            return checked_with(std::move(root), path, settings);
        } catch (const InputError& with_them) {
            // A fault that the settings leave as it was is the file's, and has a line.
            throw std::string_view(with_them.what()).ends_with(in_file.cause()) ? in_file
                                                                                : with_them;
        }
    }
    return settings.empty() ? *alone : with_settings(*alone, settings);
}

void check_changes(const Scenario& scenario) {
    Scenario current = scenario;
    current.changes.clear();
    for (std::size_t i = 0; i < scenario.changes.size(); ++i) {
        try {
            if (i > 0 && scenario.changes[i].round < scenario.changes[i - 1].round) {
                throw InputError("changes must be listed in the order of their rounds");
            }
            const Scenario next = with_settings(current, scenario.changes[i].settings);
            check_live_change(current, next);
            current = next;
        } catch (const InputError& error) {
            throw scenario.origin.error(fmt::format("change.{}", i), error.cause());
        }
    }
}

}  // namespace

Scenario load_scenario(const std::filesystem::path& path, const std::vector<Setting>& settings) {
    return parse_scenario(read_text_file(path, kLargestScenarioBytes), path, settings);
}

Scenario parse_scenario(const std::string& text, const std::filesystem::path& path,
                        const std::vector<Setting>& settings) {
    Scenario scenario = read_with_settings(text, path, settings);
    check_changes(scenario);
    return scenario;
}

Scenario with_settings(const Scenario& scenario, const std::vector<Setting>& settings) {
    const std::string& file = scenario.origin.file;
    Scenario changed = checked_with(parse_toml(to_toml(scenario), file), file, settings);
    changed.origin = scenario.origin;
    return changed;
}

Setting parse_setting(const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) {
        throw InputError(fmt::format("'{}' is not KEY=VALUE, as in protocol.kind=naive", text));
    }
    return {std::string(trimmed(text.substr(0, equals))),
            std::string(trimmed(text.substr(equals + 1)))};
}

}  // namespace securend::scenario
