// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/document.h"

#include "common/atomic_file.h"
#include "common/text_file.h"
#include "controller/scenario/demo_scenario.h"
#include "controller/scenario/scenario_file.h"
#include "gui/model/toml_edits.h"

#include <fmt/core.h>

#include <cstdlib>

namespace securend::gui {
namespace {

namespace fs = std::filesystem;
using scenario::Scenario;
using scenario::Setting;

bool says(const std::string& text, const fs::path& path, const Scenario& wanted) {
    try {
        return to_toml(scenario::parse_scenario(text, path)) == to_toml(wanted);
    } catch (const InputError&) {
        return false;
    }
}

/// Sets every file that the scenario names to its absolute path.
std::vector<Setting> absolute_paths(const Scenario& setting) {
    std::vector<Setting> settings;
    const auto add = [&](const std::string& key, const std::optional<fs::path>& file) {
        if (file) {
            settings.push_back({key, toml_string(*file)});
        }
    };
    add("calibration", setting.calibration);
    add("trusted_keys", setting.trusted_keys);
    add("controller_key", setting.controller_key);
    for (std::size_t i = 0; i < setting.hosts.size(); ++i) {
        add(fmt::format("host.{}.public_key_file", i), setting.hosts[i].public_key_file);
    }
    for (std::size_t i = 0; i < setting.nodes.size(); ++i) {
        add(fmt::format("node.{}.key_file", i), setting.nodes[i].key_file);
    }
    for (const scenario::NamedDevice& radio : scenario::devices_of(setting)) {
        if (radio.device->simulated) {
            add(radio.key + ".virtual.response_file", radio.device->simulated->response_file);
        }
    }
    for (std::size_t i = 0; i < setting.air.links.size(); ++i) {
        add(fmt::format("air.link.{}.taps_file", i), setting.air.links[i].taps_file);
    }
    for (std::size_t i = 0; i < setting.air.interference.size(); ++i) {
        add(fmt::format("air.interference.{}.file", i), setting.air.interference[i].file);
    }
    return settings;
}

}  // namespace

Document::Document() : Document(controller::demo_scenario_text(), "demo.toml", false) {}

Document::Document(std::string text, fs::path path, bool has_file)
    : text_(std::move(text)),
      saved_text_(text_),
      path_(std::move(path)),
      has_file_(has_file),
      scenario_(controller::demo_scenario()) {
    parse();
}

Document Document::load(const fs::path& path) {
    return {read_text_file(path, kLargestScenarioBytes), path, true};
}

Document Document::of_run(const fs::path& folder) {
    Document document = load(folder / "scenario.toml");
    document.has_file_ = false;
    return document;
}

std::size_t Document::fault_line() const {
    const std::string file = path_.string() + ":";
    return fault_.starts_with(file) ? std::strtoul(fault_.c_str() + file.size(), nullptr, 10) : 0;
}

void Document::set_text(std::string text) {
    text_ = std::move(text);
    typed_ = true;
    parse();
}

void Document::parse() {
    try {
        scenario_ = scenario::parse_scenario(text_, path_);
        fault_.clear();
    } catch (const InputError& error) {
        fault_ = error.what();
    }
}

bool Document::apply(const std::vector<Setting>& settings) {
    if (!fault_.empty()) {
        throw InputError(fault_);
    }
    return rewrite(settings, scenario::parse_scenario(text_, path_, settings));
}

bool Document::rewrite(const std::vector<Setting>& settings, const Scenario& wanted) {
    // The parser checks every edit, so a text that fools the search can do no harm.
    try {
        for (const Setting& setting : settings) {
            const Scenario next = scenario::with_settings(scenario_, {setting});
            for (std::string& edit :
                 edits_for(text_, scenario_, next, spelled_out(setting, scenario_))) {
                if (says(edit, path_, next)) {
                    text_ = std::move(edit);
                    parse();
                    break;
                }
            }
        }
    } catch (const InputError&) {
        parse();  // Settings that are valid only together end up below.
    }
    if (to_toml(scenario_) == to_toml(wanted)) {
        return true;
    }
    const bool had_comments = text_.find('#') != std::string::npos;
    text_ = to_toml(wanted);
    parse();
    return !had_comments;
}

bool Document::save(const fs::path& path) {
    Document saved = *this;
    bool kept_comments = true;
    if (fault_.empty() && !says(text_, path, scenario_)) {
        // Absolute paths say the same from anywhere, so no edit would show as a change here.
        for (const Setting& setting : absolute_paths(scenario_)) {
            for (std::string& edit : edits_for(saved.text_, saved.scenario_, scenario_, setting)) {
                if (says(edit, path_, scenario_)) {
                    saved.text_ = std::move(edit);
                    break;
                }
            }
        }
        if (!says(saved.text_, path, scenario_)) {
            kept_comments = text_.find('#') == std::string::npos;
            saved.text_ = to_toml(scenario_);
        }
    }
    write_file_atomically(path, saved.text_, IfExists::replace);
    saved.path_ = path;
    saved.saved_text_ = saved.text_;
    saved.has_file_ = true;
    saved.typed_ = false;
    saved.parse();
    *this = std::move(saved);
    return kept_comments;
}

}  // namespace securend::gui
