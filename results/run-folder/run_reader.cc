// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/run_reader.h"

#include "common/text_file.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/records.h"

#include <algorithm>
#include <fstream>
#include <unordered_map>
#include <utility>

namespace securend::results {
namespace {

namespace fs = std::filesystem;

/// The CIR is most of a decision's line, and parsing it would take most of the time. No name can
/// hold this key, since a quote in a name is escaped.
std::string without_cir(std::string_view line) {
    constexpr std::string_view kKey = R"("correlation":{)";
    const std::size_t start = line.find(kKey);
    const std::size_t end = line.find_first_of("{}", std::min(start, line.size()) + kKey.size());
    if (end == std::string_view::npos || line[end] != '}') {
        return std::string(line);
    }
    return std::string(line.substr(0, start + kKey.size() - 1))
        .append("null")
        .append(line.substr(end + 1));
}

/// Gives the line's place to an error that does not know it.
void at_line(const LineReader& lines, const auto& action) {
    try {
        action();
    } catch (const InputError& error) {
        throw InputError(lines.file(), lines.line(), error.cause());
    }
}

}  // namespace

bool RunReader::is_meant(const fs::path& path) {
    std::error_code ignored;
    return fs::is_directory(path, ignored) || path.filename() == "run.json" ||
           path.extension() == ".jsonl";
}

RunReader::RunReader(const fs::path& path) : folder_(path) {
    std::error_code missing;
    if (!fs::is_directory(path, missing) && is_meant(path)) {
        folder_ = fs::absolute(path).parent_path();
    }
    const fs::path run_json = folder_ / "run.json";
    if (!fs::exists(run_json, missing)) {
        throw InputError(folder_.string(), 0,
                         "is not the folder of a run: it holds no run.json; choose one that a run "
                         "wrote, such as runs/demo-1");
    }
    run_ = run_from_json(read_text_file(run_json, kLargestJsonBytes), run_json.string());
    has_all_files_ =
        run_.completed || (run_.rounds_done && fs::exists(folder_ / "scenario.toml", missing));
    // What a live run adds from here on may belong to a stage that is not read.
    decisions_bytes_ = fs::file_size(folder_ / "decisions.jsonl", missing);
    decisions_bytes_ = missing ? 0 : decisions_bytes_;
    read_stages();
}

/// `take` returns false to end the reading early.
void RunReader::read_lines(const char* name, bool must_exist,
                           const std::function<bool(std::string_view, const LineReader&)>& take) {
    LineReader lines(folder_ / name, must_exist);
    while (const std::optional<std::string_view> text = lines.next()) {
        try {
            if (!take(*text, lines)) {
                return;
            }
        } catch (const InputError&) {
            if (!lines.lacks_line_end()) {
                throw;
            }
            cut_files_.emplace_back(name);
        }
    }
}

void RunReader::read_stages() {
    // Comparing protocols starts a stage every round, out of a few different scenarios.
    std::unordered_map<std::string, std::shared_ptr<const MappedStage>> known;
    read_lines("stages.jsonl", has_all_files_, [&](std::string_view text, const LineReader& lines) {
        auto stored = stage_from_json(text, lines.file(), lines.line());
        controller::Stage& stage = stored.first;
        std::shared_ptr<const MappedStage>& like = known[stored.second];
        at_line(lines, [&] {
            stage.scenario =
                like ? like->scenario
                     : scenario::parse_scenario(stored.second, folder_ / "scenario.toml");
            like = like
                       ? std::make_shared<MappedStage>(MappedStage{stage, like->paths, like->world})
                       : map_stage(stage);
            if (stages_.empty()) {
                return;
            }
            if (!std::ranges::equal(stage.scenario.nodes, stages_.front()->scenario.nodes, {},
                                    &scenario::Node::name, &scenario::Node::name)) {
                throw InputError("this stage has other nodes than the first");
            }
            if (stage.first_round < stages_.back()->first_round) {
                throw InputError("the rounds are out of order");
            }
        });
        stages_.push_back(like);
        return true;
    });
}

std::optional<calibration::RadioCalibration> RunReader::read_calibration() const {
    const fs::path file = folder_ / "calibration.json";
    return fs::exists(file) ? std::optional(calibration::read_radio_calibration(file))
                            : std::nullopt;
}

std::vector<controller::ClockTruth> RunReader::read_truth() {
    std::vector<controller::ClockTruth> readings;
    read_lines("truth.jsonl", false, [&](std::string_view text, const LineReader& lines) {
        readings.push_back(truth_from_json(text, lines.file(), lines.line()));
        return true;
    });
    return readings;
}

std::vector<SettingOutline> RunReader::read_settings() {
    std::vector<SettingOutline> settings;
    read_lines("setting.jsonl", false, [&](std::string_view text, const LineReader& lines) {
        settings.push_back(setting_from_json(text, lines.file(), lines.line()));
        return true;
    });
    return settings;
}

void RunReader::for_each_decision(const std::function<void(const StoredDecision&)>& take,
                                  const std::atomic<bool>& stop) {
    TrueClocks clocks;
    if (std::ranges::any_of(stages_,
                            [](const auto& stage) { return stage->scenario.has_moving_nodes(); })) {
        std::ranges::for_each(read_truth(), [&](const auto& truth) { clocks.add(truth); });
    }
    std::uint64_t round = 0;
    const auto take_line = [&](std::string_view text, const LineReader& lines) {
        if (stop || lines.start_offset() >= decisions_bytes_) {
            return false;
        }
        StoredDecision stored{decision_from_json(without_cir(text), lines.file(), lines.line())};
        stored.offset = lines.start_offset();
        at_line(lines, [&] {
            if (stored.decision.round < std::exchange(round, stored.decision.round)) {
                throw InputError("the rounds are out of order");
            }
            const auto later = std::ranges::upper_bound(
                stages_, round, {}, [](const auto& stage) { return stage->first_round; });
            if (later == stages_.begin()) {
                throw InputError("stages.jsonl has no stage for this round");
            }
            stored.stage = *(later - 1);
            stored.geometry = geometry_of(stored.decision, *stored.stage, clocks);
            take(stored);
        });
        return true;
    };
    read_lines("decisions.jsonl", has_all_files_, take_line);
}

std::vector<std::string> RunReader::warnings() const {
    std::vector<std::string> sentences;
    if (!run_.completed) {
        sentences.emplace_back(
            run_.rounds_done
                ? "The run was stopped before its end."
                : "The run was killed, or is still going on. This is what it has written.");
    }
    for (const std::string& name : cut_files_) {
        sentences.push_back("The last line of " + name + " is cut short, and was left out.");
    }
    return sentences;
}

std::optional<protocol::Decision> read_decision(const fs::path& folder, std::uint64_t offset) {
    std::ifstream file(folder / "decisions.jsonl", std::ios::binary);
    std::string line;
    std::getline(file.seekg(static_cast<std::streamoff>(offset)), line);
    try {
        return decision_from_json(line, "decisions.jsonl", 0);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

}  // namespace securend::results
