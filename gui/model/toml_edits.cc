// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/toml_edits.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::gui {
namespace {

using scenario::Scenario;
using scenario::Setting;

constexpr std::size_t kNowhere = std::string::npos;

std::size_t start_of_line(const std::string& text, std::size_t line) {
    std::size_t start = 0;
    for (; line > 1 && start < text.size(); --line) {
        start = std::min(text.find('\n', start), text.size() - 1) + 1;
    }
    return start;
}

std::size_t end_of_value(const std::string& text, std::size_t start) {
    const char first = text[start];
    if (first == '[' || first == '"' || first == '\'') {
        return std::min(text.find(first == '[' ? ']' : first, start + 1), text.size() - 1) + 1;
    }
    return std::min(text.find_first_of(" \t\n,}#", start), text.size());
}

/// Finds where each value of `name` starts on a line. Inline tables can put several on one line.
std::vector<std::size_t> values_on_line(const std::string& text, std::size_t line,
                                        const std::string& name) {
    const std::size_t start = start_of_line(text, line);
    const std::size_t end = text.find('\n', start);
    std::vector<std::size_t> starts;
    for (std::size_t at = text.find(name, start); at < end; at = text.find(name, at + 1)) {
        const std::size_t equals = text.find_first_not_of(" \t\"'", at + name.size());
        if (equals != kNowhere && text[equals] == '=') {
            starts.push_back(text.find_first_not_of(" \t", equals + 1));
        }
    }
    std::erase(starts, kNowhere);
    return starts;
}

}  // namespace

std::string toml_string(const std::string& text) {
    std::string quoted = "\"";
    for (const char letter : text) {
        const auto code = static_cast<unsigned char>(letter);
        quoted += code < 0x20 || code == 0x7F || letter == '"' || letter == '\\'
                      ? fmt::format("\\u{:04X}", code)
                      : std::string(1, letter);
    }
    return quoted + "\"";
}

std::vector<std::string> edits_for(const std::string& text, const Scenario& before,
                                   const Scenario& after, const Setting& setting) {
    if (setting.key == "air.link" && !after.air.links.empty()) {
        const scenario::Link& link = after.air.links.back();
        return {text + fmt::format("\n[[air.link]]\nfrom = {}\nto = {}\n{}up = {}\n",
                                   toml_string(link.from), toml_string(link.to),
                                   link.both_ways ? "" : "both_ways = false\n", link.up)};
    }
    const std::size_t dot = setting.key.rfind('.');
    const std::string table = dot == kNowhere ? "" : setting.key.substr(0, dot);
    const std::string name = setting.key.substr(dot + 1);
    const std::string assignment = name + " = " + setting.value;
    const auto& lines = before.origin.lines;

    std::vector<std::string> edits;
    if (const auto found = lines.find(setting.key); found != lines.end()) {
        for (const std::size_t start : values_on_line(text, found->second, name)) {
            edits.push_back(
                std::string(text).replace(start, end_of_value(text, start) - start, setting.value));
        }
        return edits;
    }
    if (const auto header = lines.find(table.empty() ? "format" : table); header != lines.end()) {
        const std::size_t next_line = start_of_line(text, header->second + 1);
        edits.push_back(std::string(text).insert(next_line, assignment + "\n"));
        for (std::size_t brace = text.find('{', start_of_line(text, header->second));
             brace < next_line; brace = text.find('{', brace + 1)) {
            edits.push_back(std::string(text).insert(brace + 1, " " + assignment + ","));
        }
    }
    edits.push_back(text + "\n[" + table + "]\n" + assignment + "\n");
    return edits;
}

Setting spelled_out(Setting setting, const Scenario& named) {
    const auto number = [&](const std::string& list, const auto& entries) {
        for (std::size_t i = 0; i < entries.size(); ++i) {
            const std::string by_name = list + "." + entries[i].name + ".";
            if (setting.key.starts_with(by_name)) {
                setting.key.replace(0, by_name.size(), fmt::format("{}.{}.", list, i));
                return;
            }
        }
    };
    number("node", named.nodes);
    number("relay", named.relays);
    if (setting.value.find_first_of("\"'[{+-0123456789") != 0 && setting.value != "true" &&
        setting.value != "false") {
        setting.value = toml_string(setting.value);
    }
    return setting;
}

}  // namespace securend::gui
