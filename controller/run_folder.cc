// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/run_folder.h"

#include "controller/records.h"
#include "controller/scenario/scenario_file.h"

#include <unistd.h>

#include <utility>

namespace securend::controller {
namespace {

namespace fs = std::filesystem;

constexpr std::array kFiles{
    "run.json",        "scenario.toml",       "calibration.json", "stages.jsonl",
    "events.jsonl",    "decisions.jsonl",     "setting.jsonl",    "truth.jsonl",
    "exchanges.jsonl", "run.sigmf-collection"};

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

void RunFolder::on_start(const RunStart& start) {
    start_ = start;
    claim_folder();
    if (start.calibration) {
        write_file_atomically(folder_ / "calibration.json", to_json(*start.calibration),
                              IfExists::replace);
    }
    stages_.emplace(folder_ / "stages.jsonl");
    setting_.emplace(folder_ / "setting.jsonl");
    events_.emplace(folder_ / "events.jsonl");
    decisions_.emplace(folder_ / "decisions.jsonl");
    write_run_json(nullptr);
}

void RunFolder::on_stage(const Stage& stage) {
    if (stage.first_round == 1) {
        scenario::Scenario resolved = stage.scenario;
        if (start_.calibration) {
            // So that the folder's scenario runs again as it is, wherever the folder goes.
            resolved.calibration = "calibration.json";
        }
        write_file_atomically(folder_ / "scenario.toml", scenario::to_toml(resolved),
                              IfExists::replace);
    }
    stages_->append(to_json_line(stage));
}

void RunFolder::on_setting(const TraceSetting& setting) {
    setting_->append(to_json_line(setting));
}

void RunFolder::on_truth(const ClockTruth& truth) {
    if (!truth_) {
        truth_.emplace(folder_ / "truth.jsonl");
    }
    truth_->append(to_json_line(truth));
}

void RunFolder::on_event(const TraceEvent& event) {
    unwritten_events_ += to_json_line(event);
}

void RunFolder::on_decision(const protocol::Decision& decision) {
    // In this order, so that no decision is ever on disk without its events.
    flush_events();
    decisions_->append(to_json_line(decision));
}

void RunFolder::on_end(const RunSummary& summary) {
    flush_events();
    write_run_json(&summary);
}

void RunFolder::claim_folder() {
    fs::create_directories(folder_);
    if (if_exists_ == IfExists::replace) {
        for (const char* name : kFiles) {
            fs::remove(folder_ / name);
        }
        for (const auto& [name, setting] : start_.radios) {
            fs::remove(folder_ / (name + ".sigmf-meta"));
            fs::remove(folder_ / (name + ".sigmf-data"));
        }
    }
    // Seconds pass between the check and the start, and only one run can make this file.
    try {
        write_file_atomically(folder_ / "stages.jsonl", "", IfExists::refuse);
    } catch (const InputError&) {
        if (!fs::exists(folder_ / "stages.jsonl")) {
            throw;
        }
        throw InputError(folder_.string(), 0,
                         "was taken by another run meanwhile; give each its own folder");
    }
}

void RunFolder::write_run_json(const RunSummary* summary) {
    run_json_ = to_json(start_, versions_, summary);
    write_file_atomically(folder_ / "run.json", run_json_, IfExists::replace);
}

void RunFolder::flush_events() {
    events_->append(std::exchange(unwritten_events_, {}));
}

}  // namespace securend::controller
