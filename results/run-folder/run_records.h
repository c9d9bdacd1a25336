// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/experiment.h"

/// The records of run.json, stages.jsonl and truth.jsonl, which docs/files.md describes. Each
/// text ends with a line end. The readers throw InputError, which names `file` and `line`.
namespace securend::results {

/// What is read back from run.json.
struct RunFile {
    /// Its calibration is left empty, since that has a file of its own.
    controller::RunStart start;
    std::map<std::string, std::string> versions;
    bool completed = false;
    /// These two are missing if the run was killed, or is still going on.
    std::optional<std::uint64_t> rounds_done;
    std::vector<controller::StationStatus> nodes;
};

/// A replay needs this much of a line of setting.jsonl.
struct SettingOutline {
    struct Node {
        /// The others held this node's key.
        bool trusted = false;
    };

    std::uint64_t first_round = 1;
    double start_s = 0.0;
    std::vector<Node> nodes;
};

/// `summary` is null while the run goes on.
std::string to_json(const controller::RunStart& start,
                    const std::map<std::string, std::string>& versions,
                    const controller::RunSummary* summary);
RunFile run_from_json(std::string_view text, const std::string& file);

std::string to_json_line(const controller::Guarantee& guarantee);
std::string to_json_line(const controller::Stage& stage);

/// Gives the stage and the text of its scenario, which is left for the caller to parse. The
/// guarantee comes without its conditions.
std::pair<controller::Stage, std::string> stage_from_json(std::string_view text,
                                                          const std::string& file,
                                                          std::size_t line);

std::string to_json_line(const controller::ClockTruth& truth);
controller::ClockTruth truth_from_json(std::string_view text, const std::string& file,
                                       std::size_t line);

SettingOutline setting_from_json(std::string_view text, const std::string& file, std::size_t line);

}  // namespace securend::results
