// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/run_folder.h"

#include "controller/scenario/scenario_file.h"
#include "controller/scenario/scenario_files.h"
#include "results/run-folder/records.h"

#include <unistd.h>

#include <fstream>
#include <random>
#include <utility>

namespace securend::results {
namespace {

namespace fs = std::filesystem;

/// A new run removes these files. Each goes before those that it needs, so what is left of the old
/// run always opens.
constexpr std::array kFilesToReplace{"decisions.jsonl", "events.jsonl", "truth.jsonl",
                                     "setting.jsonl",   "stages.jsonl", "scenario.toml",
                                     "calibration.json"};

/// Makes a folder appear with its run.json already in it. It returns false if a folder is in the
/// way.
bool make_folder(const fs::path& folder, const std::string& run_json) {
    if (fs::exists(folder)) {
        return false;
    }
    const fs::path place = (fs::weakly_canonical(fs::absolute(folder)) / "").parent_path();
    // Hosts may share the parent, so the id of a process would not do.
    const fs::path draft =
        place.parent_path() / (".securend-" + std::to_string(std::random_device()()));
    fs::create_directories(draft);
    std::error_code error;
    try {
        write_file_atomically(draft / "run.json", run_json, IfExists::replace);
    } catch (const std::exception&) {
        fs::remove_all(draft, error);
        throw;
    }
    fs::rename(draft, place, error);
    return fs::remove_all(draft) == 0;
}

bool have_same_bytes(const fs::path& one, const fs::path& other) {
    std::ifstream first(one, std::ios::binary);
    std::ifstream second(other, std::ios::binary);
    using Bytes = std::istreambuf_iterator<char>;
    return fs::is_regular_file(other) && std::equal(Bytes(first), Bytes(), Bytes(second), Bytes());
}

/// The list names what may be copied, so that a private key never is, whatever key is added later.
bool may_be_published(std::string_view key) {
    constexpr std::array<std::string_view, 6> kPublic{
        "calibration", "trusted_keys", "public_key_file", "taps_file", "response_file", "file"};
    return std::ranges::count(kPublic, key.substr(key.rfind('.') + 1)) > 0;
}

/// Renames each string in a TOML value that leads from `base` to a file.
void rename_files(std::string& value, const fs::path& base,
                  const std::function<fs::path(const fs::path&)>& new_name) {
    for (std::size_t open = value.find_first_of("\"'"); open != std::string::npos;) {
        std::size_t close = value.find(value[open], open + 1);
        if (close == std::string::npos) {
            return;
        }
        const fs::path file = (base / value.substr(open + 1, close - open - 1)).lexically_normal();
        if (std::error_code ignored; fs::is_regular_file(file, ignored)) {
            const std::string name = new_name(file).string();
            value.replace(open + 1, close - open - 1, name);
            close = open + 1 + name.size();
        }
        open = value.find_first_of("\"'", close + 1);
    }
}

}  // namespace

RunFolder::RunFolder(fs::path folder, IfExists if_exists,
                     std::map<std::string, std::string> versions)
    : folder_(std::move(folder)), if_exists_(if_exists), versions_(std::move(versions)) {
    std::error_code ignored;
    fs::path nearest = fs::absolute(folder_, ignored);
    while (!fs::exists(nearest, ignored) && nearest.has_relative_path()) {
        nearest = nearest.parent_path();
    }
    if (!fs::is_directory(nearest, ignored) || ::access(nearest.c_str(), W_OK) != 0) {
        throw InputError(folder_.string(), 0,
                         "cannot be the run's folder: " + nearest.string() +
                             " is not a folder that you may write to");
    }
    if (if_exists == IfExists::refuse && fs::exists(folder_) && !fs::is_empty(folder_)) {
        throw InputError(
            folder_.string(), 0,
            "is not empty; choose another folder, or replace the run in it with --force");
    }
}

void RunFolder::on_start(const controller::RunStart& start) {
    start_ = start;
    run_json_ = to_json(start_, versions_, nullptr);
    if (!make_folder(folder_, run_json_)) {
        claim_folder();
    }
    if (start.calibration) {
        calibration::RadioCalibration used = *start.calibration;
        for (calibration::NoiseCalibration& noise : used.noise) {
            noise.source = noise.source.starts_with('/')
                               ? fs::path(noise.source).filename().string()
                               : noise.source;
        }
        write_file_atomically(folder_ / "calibration.json", to_json(used), IfExists::replace);
    }
    stages_.emplace(folder_ / "stages.jsonl");
    setting_.emplace(folder_ / "setting.jsonl");
    events_.emplace(folder_ / "events.jsonl");
}

void RunFolder::on_stage(const controller::Stage& stage) {
    controller::Stage stored = stage;
    stored.scenario = portable(stage.scenario);
    if (stage.first_round == 1) {
        scenario::Scenario resolved = stored.scenario;
        if (start_.calibration) {
            // The folder's scenario must run again as it is, wherever the folder goes.
            resolved.calibration = "calibration.json";
        }
        write_file_atomically(folder_ / "scenario.toml", scenario::to_toml(resolved),
                              IfExists::replace);
        // This file comes last, since readers take it as the sign that the others are there.
        decisions_.emplace(folder_ / "decisions.jsonl");
    }
    stages_->append(to_json_line(stored));
}

void RunFolder::on_setting(const controller::TraceSetting& setting) {
    setting_->append(to_json_line(setting));
}

void RunFolder::on_truth(const controller::ClockTruth& truth) {
    if (!truth_) {
        truth_.emplace(folder_ / "truth.jsonl");
    }
    truth_->append(to_json_line(truth));
}

void RunFolder::on_event(const controller::TraceEvent& event) {
    unwritten_events_ += to_json_line(event);
}

void RunFolder::on_decision(const protocol::Decision& decision) {
    // The events go first, so that no decision is ever on disk without them.
    flush_events();
    decisions_->append(to_json_line(decision));
}

void RunFolder::on_end(const controller::RunSummary& summary) {
    flush_events();
    run_json_ = to_json(start_, versions_, &summary);
    write_file_atomically(folder_ / "run.json", run_json_, IfExists::replace);
}

void RunFolder::claim_folder() {
    if (if_exists_ == IfExists::replace) {
        // An earlier run's samples take long to remove, and it is whole without them.
        fs::remove(folder_ / "exchanges.jsonl");
        fs::remove(folder_ / "run.sigmf-collection");
        for (const auto& [name, setting] : start_.radios) {
            fs::remove(folder_ / (name + ".sigmf-meta"));
            fs::remove(folder_ / (name + ".sigmf-data"));
        }
    }
    // Seconds pass between the check and the start, and only one run can make this file.
    try {
        write_file_atomically(folder_ / "run.json", run_json_, if_exists_);
    } catch (const InputError&) {
        if (if_exists_ == IfExists::replace || !fs::exists(folder_ / "run.json")) {
            throw;
        }
        throw InputError(folder_.string(), 0,
                         "was taken by another run meanwhile; give each its own folder");
    }
    if (if_exists_ == IfExists::replace) {
        for (const char* name : kFilesToReplace) {
            fs::remove(folder_ / name);
        }
    }
}

scenario::Scenario RunFolder::portable(scenario::Scenario scenario) {
    // A change holds its settings as text, in which only a file's key tells its name from a word.
    const fs::path base = (fs::current_path() / scenario.origin.file).parent_path();
    for (scenario::Change& change : scenario.changes) {
        for (scenario::Setting& setting : change.settings) {
            if (setting.key.ends_with("file") || setting.value.find("file") != std::string::npos) {
                rename_files(setting.value, base, [&](const fs::path& file) {
                    return name_in_folder(setting.key, file);
                });
            }
        }
    }
    controller::FileVisitor::visit(
        scenario, [&](std::string_view key, fs::path& file) { file = name_in_folder(key, file); });
    return scenario;
}

fs::path RunFolder::name_in_folder(std::string_view key, const fs::path& file) {
    if (key == "calibration" && start_.calibration) {
        return "calibration.json";
    }
    const fs::path folder = fs::absolute(folder_).lexically_normal();
    fs::path from_folder = fs::absolute(file).lexically_normal().lexically_relative(folder);
    std::error_code ignored;
    if (!may_be_published(key) || *from_folder.begin() != ".." ||
        !fs::is_regular_file(file, ignored)) {
        return from_folder;
    }
    fs::path& name = copies_[file];
    // Two files can have one name, and the folder of an earlier run can hold a third.
    for (int number = 1; name.empty(); ++number) {
        const std::string prefix = number == 1 ? "" : std::to_string(number) + "-";
        const fs::path candidate = fs::path("inputs") / (prefix + file.filename().string());
        fs::create_directories(folder / "inputs");
        if (fs::exists(folder / candidate) ? have_same_bytes(file, folder / candidate)
                                           : fs::copy_file(file, folder / candidate)) {
            name = candidate;
        }
    }
    return name;
}

void RunFolder::flush_events() {
    events_->append(std::exchange(unwritten_events_, {}));
}

}  // namespace securend::results
