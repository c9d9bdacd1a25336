// SPDX-License-Identifier: GPL-3.0-or-later
// The lists are read with simdjson, since the controller's reader is too slow for a long run.
#include "gui/model/run_reader.h"

#include "common/line_reader.h"
#include "common/text_file.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/records.h"

#include <fmt/core.h>
#include <simdjson.h>

#include <fstream>
#include <unordered_map>

namespace securend::gui {
namespace {

namespace fs = std::filesystem;
using Json = simdjson::dom::element;
using Stages = std::vector<std::shared_ptr<const Stage>>;

template <typename Value>
Value field(Json object, const char* key) {
    Value value{};
    if (const simdjson::error_code error = object[key].get(value)) {
        throw InputError(fmt::format("'{}' is {}", key,
                                     error == simdjson::NO_SUCH_FIELD ? "missing" : "not valid"));
    }
    return value;
}

std::string text_field(Json object, const char* key) {
    return std::string(field<std::string_view>(object, key));
}

std::vector<std::string> texts_field(Json object, const char* key) {
    std::vector<std::string> texts;
    for (const Json text : field<simdjson::dom::array>(object, key)) {
        texts.emplace_back(std::string_view(text));
    }
    return texts;
}

bool has(Json object, const char* key) {
    Json value;
    return object[key].get(value) == simdjson::SUCCESS && !value.is_null();
}

std::optional<double> measured(Json object, const char* key) {
    return has(object, key) ? std::optional(field<double>(object, key)) : std::nullopt;
}

Json parse(simdjson::dom::parser& parser, std::string_view text) {
    Json object;
    if (parser.parse(text.data(), text.size()).get(object) != simdjson::SUCCESS ||
        !object.is_object()) {
        throw InputError("this is not a JSON object");
    }
    if (const auto format = field<std::uint64_t>(object, "format"); format != 1) {
        throw InputError(fmt::format("'format' is {}, and this version reads only 1", format));
    }
    return object;
}

/// Calls `take(object, offset)` for each line. False if the last line was cut short.
bool read_lines(const fs::path& path, const std::atomic<bool>& stop, const auto& take) {
    LineReader lines(path);
    simdjson::dom::parser parser;
    while (const std::optional<std::string_view> text = stop ? std::nullopt : lines.next()) {
        try {
            take(parse(parser, *text), lines.start_offset());
        } catch (const std::exception& error) {
            if (lines.lacks_line_end()) {
                return false;
            }
            throw InputError(lines.file(), lines.line(), error.what());
        }
    }
    return true;
}

controller::Guarantee guarantee_in(Json stage) {
    try {
        return controller::guarantee_in_stage(simdjson::minify(stage), "stages.jsonl", 0);
    } catch (const InputError& error) {
        // The caller names the file and the line.
        throw InputError(error.cause());
    }
}

Stages read_stages(const fs::path& folder, const std::atomic<bool>& stop) {
    Stages stages;
    // Comparing protocols starts a stage every round, out of a few different ones.
    std::unordered_map<std::string, Stage> known;
    read_lines(folder / "stages.jsonl", stop, [&](Json line, std::uint64_t /*offset*/) {
        const auto [place, is_new] = known.try_emplace(text_field(line, "scenario"));
        if (is_new) {
            place->second.setting = std::make_shared<scenario::Scenario>(
                scenario::parse_scenario(place->first, folder / "scenario.toml"));
            place->second.world = world_of(*place->second.setting);
            place->second.guarantee = guarantee_in(line);
        }
        Stage stage = place->second;
        if (!stages.empty() &&
            !std::ranges::equal(stage.setting->nodes, stages.front()->setting->nodes, {},
                                &scenario::Node::name, &scenario::Node::name)) {
            throw InputError("this stage has other nodes than the first");
        }
        stage.first_round = field<std::uint64_t>(line, "first_round");
        stage.warnings = warnings_of(texts_field(line, "calibration_differences"),
                                     texts_field(line, "warnings"));
        stages.push_back(std::make_shared<Stage>(std::move(stage)));
    });
    return stages;
}

protocol::Verdict verdict_of(std::string_view word) {
    using protocol::Verdict;
    for (const Verdict verdict : {Verdict::accept, Verdict::reject, Verdict::no_result}) {
        if (word == name_of(verdict)) {
            return verdict;
        }
    }
    throw InputError("'verdict' must be accept, reject or no-result");
}

/// All but the frames and the correlation.
protocol::Decision outline_of(Json line) {
    const Json time = field<Json>(line, "time");
    const protocol::Band any;
    return {.round = field<std::uint64_t>(line, "round"),
            .protocol = text_field(line, "protocol"),
            .verifier = text_field(line, "verifier"),
            .peer = text_field(line, "peer"),
            .verdict = verdict_of(field<std::string_view>(line, "verdict")),
            .reason = text_field(line, "reason"),
            .time = {field<std::int64_t>(time, "seconds"), field<double>(time, "fraction_s")},
            .tof_ns = measured(line, "tof_ns"),
            .distance_m = measured(line, "distance_m"),
            .location_distance_m = measured(line, "location_distance_m"),
            .accepted = {measured(line, "shortest_accepted_m").value_or(any.shortest_m),
                         measured(line, "longest_accepted_m").value_or(any.longest_m)},
            .snr_db = measured(line, "snr_db"),
            .sigma_m = measured(line, "sigma_m"),
            .location_error_m = measured(line, "location_error_m"),
            .fastest_relay_caught_ns = measured(line, "fastest_relay_caught_ns")};
}

bool read_decisions(const fs::path& folder, const std::atomic<bool>& stop, History& history) {
    const fs::path path = folder / "decisions.jsonl";
    // What a live run adds from here on may belong to a stage that is not read.
    std::error_code ignored;
    const std::uintmax_t end_offset = fs::file_size(path, ignored);
    const Stages stages = read_stages(folder, stop);
    std::size_t stages_begun = 0;
    std::uint64_t round = 0;
    return read_lines(path, stop, [&](Json line, std::uint64_t offset) {
        if (offset >= end_offset) {
            return;
        }
        const protocol::Decision decision = outline_of(line);
        if (decision.round < std::exchange(round, decision.round)) {
            throw InputError("the rounds are out of order");
        }
        while (stages_begun < stages.size() && stages[stages_begun]->first_round <= round) {
            ++stages_begun;
        }
        if (stages_begun == 0) {
            throw InputError("stages.jsonl has no stage for this round");
        }
        Entry entry = entry_of(decision, stages[stages_begun - 1]);
        entry.file_offset = offset;
        history.add(std::move(entry));
    });
}

RadioCounters counters_of(Json node) {
    const auto count = [&](const char* key) { return field<std::uint64_t>(node, key); };
    return {count("sent"), count("detected"),    count("decoded"),    count("bad_signatures"),
            count("late"), count("underflowed"), count("overflowed"), count("time_jumps")};
}

/// False if the run did not get as far as writing its summary.
bool read_radios(const fs::path& path, std::vector<RadioState>& radios) {
    const std::string text = read_text_file(path, kLargestJsonBytes);
    try {
        simdjson::dom::parser parser;
        const Json run = parse(parser, text);
        for (const Json radio : field<simdjson::dom::array>(run, "radios")) {
            radios.push_back({text_field(radio, "name")});
            auto read = [&]<typename Value>(const char* key, Value& value) {
                using Stored = std::conditional_t<std::is_class_v<Value>, std::string_view, Value>;
                value = field<Stored>(radio, key);
            };
            describe(radios.back().setting, read);
        }
        if (!has(run, "nodes")) {
            return false;
        }
        for (const Json node : field<simdjson::dom::array>(run, "nodes")) {
            const auto radio =
                std::ranges::find(radios, text_field(node, "name"), &RadioState::name);
            if (radio != radios.end()) {
                radio->counters = counters_of(node);
            }
        }
        return true;
    } catch (const InputError& error) {
        throw InputError(path.string(), 0, error.what());
    }
}

}  // namespace

OpenedRun read_run(const fs::path& folder, const std::atomic<bool>& stop) {
    if (!fs::exists(folder / "run.json")) {
        throw InputError(
            folder.string(), 0,
            "holds no run.json; choose a folder that a run wrote, such as runs/demo-1");
    }
    OpenedRun run{folder};
    const bool ended = read_radios(folder / "run.json", run.radios);
    if (!fs::exists(folder / "decisions.jsonl") &&
        !(ended && fs::exists(folder / "scenario.toml"))) {
        return {.folder = folder,
                .remark = "This run ended before its first round, and holds nothing to show."};
    }
    run.document = Document::of_run(folder);
    try {
        if (fs::exists(folder / "calibration.json")) {
            run.calibration = calibration::read_radio_calibration(folder / "calibration.json");
        }
    } catch (const InputError& error) {
        run.remark = fmt::format("The run is shown without its calibration. {}", error.what());
    }
    const bool whole = read_decisions(folder, stop, run.history);
    if (run.history.first_id() > 0) {
        run.remark = fmt::format("Only the last {} of this run's {} decisions are shown.",
                                 kMostOpenedDecisions, run.history.end_id());
    } else if (!ended || !whole) {
        run.remark = fmt::format(
            "This run was cut off, or is still going. Its {} whole decisions are shown.",
            run.history.end_id());
    }
    return run;
}

protocol::Decision read_decision(const fs::path& folder, const History& history, History::Id id) {
    const fs::path path = folder / "decisions.jsonl";
    const Entry& entry = history.at(id);
    std::ifstream file(path, std::ios::binary);
    std::string line;
    std::getline(file.seekg(static_cast<std::streamoff>(entry.file_offset)), line);
    if (file) {
        protocol::Decision decision = controller::decision_from_json(line, path.string(), id + 1);
        if (decision.round == entry.round && decision.time == entry.time) {
            return decision;
        }
    }
    throw InputError(path.string(), 0, "has changed since it was opened; open the run again");
}

}  // namespace securend::gui
