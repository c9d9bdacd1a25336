// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/run_record.h"

#include "common/json_fields.h"
#include "common/text_file.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/records.h"
#include "results/sigmf/recording_reader.h"

namespace securend::recording {
namespace {

namespace fs = std::filesystem;
using protocol::Task;

constexpr std::size_t kFormat = 1;
constexpr const char* kVerify = "verify";
constexpr const char* kSendBeacon = "send-beacon";

struct TaskRecord {
    std::string action;
    std::uint64_t round = 0;
    std::string peer;
};

struct SentRecord {
    Timestamp time;
    std::string nonce;
    std::string payload;
};

struct PartRecord {
    Part part;
    std::optional<TaskRecord> task;
    std::vector<SentRecord> sent;
};

struct RadioRecord {
    std::string name;
    calibration::RadioSetting setting;
};

struct CountersRecord {
    std::string name;
    protocol::NodeCounters counters;
};

struct RunJson {
    std::string run_id;
    std::vector<RadioRecord> radios;
    std::map<std::string, std::string> trusted_keys;
    std::optional<std::vector<CountersRecord>> nodes;
};

struct StageRecord {
    std::uint64_t first_round = 0;
    std::string scenario;
    std::vector<std::string> calibration_differences;
};

struct Schema {
    static void fields(TaskRecord& value, auto& field) {
        field("action", value.action);
        field("round", value.round);
        field("peer", value.peer);
    }
    static void fields(SentRecord& value, auto& field) {
        field("time", value.time);
        field("nonce", value.nonce);
        field("payload", value.payload);
    }
    static void fields(controller::Fix& value, auto& field) { describe_fix(value, field); }
    static void fields(PartRecord& value, auto& field) {
        field("task", value.task);
        field("first_sample", value.part.first_sample);
        field("concluded_sample", value.part.concluded_sample);
        field("end_sample", value.part.end_sample);
        field("faults", value.part.faults);
        field("sent", value.sent);
        field("fix", value.part.fix);
    }
    static void fields(RadioRecord& value, auto& field) {
        field("name", value.name);
        describe(value.setting, field);
    }
    static void fields(CountersRecord& value, auto& field) {
        field("name", value.name);
        field("late", value.counters.late);
        field("underflowed", value.counters.underflows);
        field("overflowed", value.counters.overflows);
        field("time_jumps", value.counters.time_jumps);
    }
    static void fields(RunJson& value, auto& field) {
        field("run_id", value.run_id);
        field("radios", value.radios);
        field("trusted_keys", value.trusted_keys);
        field("nodes", value.nodes);
    }
    static void fields(StageRecord& value, auto& field) {
        field("first_round", value.first_round);
        field("scenario", value.scenario);
        field("calibration_differences", value.calibration_differences);
    }
};

using Reader = json::Reader<Schema>;

json::Json versioned(std::string_view text, const Reader& reader) {
    json::Json object = json::parsed(text, reader.file, reader.line);
    reader.require_format(object, kFormat);
    return object;
}

Transmission transmission_of(const SentRecord& sent, const Reader& reader) {
    Frame frame;
    frame.payload.resize(std::min(sent.payload.size() / 2, kMaxPayloadBytes));
    reader.require(protocol::from_hex(sent.nonce, frame.seed) &&
                       protocol::from_hex(sent.payload, frame.payload),
                   "sent", "holds a frame that is not one, in hex");
    return {frame, sent.time};
}

void read_run_json(const fs::path& path, RunRecord& record) {
    const Reader reader{path.string()};
    RunJson run;
    reader.read(versioned(read_text_file(path, kLargestJsonBytes), reader), "", run);
    controller::RunStart& start = record.replayed.start;
    reader.require(protocol::from_hex(run.run_id, start.run), "run_id", "must be 32 hex digits");
    for (const auto& [name, hex] : run.trusted_keys) {
        reader.require(protocol::from_hex(hex, start.trusted_keys[name]), "trusted_keys." + name,
                       "must be 64 hex digits");
    }
    for (const RadioRecord& radio : run.radios) {
        reader.require(radio.setting.sample_rate_hz >= 1.0, "sample_rate_hz", "must be 1 or more");
        start.radios.emplace_back(radio.name, radio.setting);
    }
    for (const CountersRecord& node : run.nodes.value_or(std::vector<CountersRecord>{})) {
        record.counters[node.name] = node.counters;
    }
}

void read_stages(const fs::path& folder, controller::ReplayedRun& replayed) {
    LineReader lines(folder / "stages.jsonl");
    bool calibrated = false;
    lines.for_each([&](std::string_view line) {
        const Reader reader{lines.file(), lines.line()};
        StageRecord stage;
        reader.read(versioned(line, reader), "", stage);
        const scenario::Scenario scenario = scenario::parse_scenario(
            stage.scenario, fmt::format("{}:{}, scenario", lines.file(), lines.line()));
        reader.require(
            std::ranges::equal(scenario.nodes, replayed.start.radios, {}, &scenario::Node::name,
                               [](const auto& radio) { return radio.first; }),
            "scenario", "has other nodes than run.json");
        replayed.stages[stage.first_round] = scenario;
        calibrated = calibrated || stage.calibration_differences.empty();
    });
    if (!replayed.stages.contains(1)) {
        throw InputError(lines.file(), 0, "lacks the settings of round 1");
    }
    // The peers signed intervals that hold their delays, so no other calibration can stand in.
    if (calibrated) {
        replayed.start.calibration =
            calibration::read_radio_calibration(folder / "calibration.json");
    }
}

}  // namespace

std::string to_json_line(const Exchange& exchange) {
    std::vector<PartRecord> records;
    for (const Part& part : exchange) {
        PartRecord& record = records.emplace_back(PartRecord{part});
        if (part.task) {
            record.task = {part.task->action == Task::Action::verify ? kVerify : kSendBeacon,
                           part.task->round, part.task->peer};
        }
        for (const Transmission& sent : part.sent) {
            record.sent.push_back({sent.time, protocol::to_hex(sent.frame.seed),
                                   protocol::to_hex(sent.frame.payload)});
        }
    }
    return json::text_of({{"nodes", json::written<Schema>(records)}, {"format", kFormat}}, -1);
}

std::optional<Exchange> next_exchange(LineReader& lines, std::size_t nodes) {
    const std::optional<std::string_view> line = lines.next();
    if (!line || (lines.lacks_line_end() && !json::Json::accept(*line))) {
        return std::nullopt;
    }
    const Reader reader{lines.file(), lines.line()};
    std::vector<PartRecord> records;
    reader.member(versioned(*line, reader), "", "nodes", records);
    reader.require(records.size() == nodes, "nodes", "must have an entry for each node of the run");
    Exchange exchange;
    for (const PartRecord& record : records) {
        Part& part = exchange.emplace_back(record.part);
        const std::uint64_t concluded = part.concluded_sample.value_or(part.end_sample);
        reader.require(part.first_sample <= concluded && concluded <= part.end_sample, "end_sample",
                       "must follow first_sample and concluded_sample");
        reader.require(part.end_sample < kMostSamples, "end_sample", "is out of range");
        if (const auto& task = record.task) {
            reader.require(task->action == kVerify || task->action == kSendBeacon, "action",
                           "must be verify or send-beacon");
            part.task = {task->action == kVerify ? Task::Action::verify : Task::Action::send_beacon,
                         task->round, task->peer};
        }
        for (const SentRecord& sent : record.sent) {
            part.sent.push_back(transmission_of(sent, reader));
        }
    }
    return exchange;
}

RunRecord read_run_record(const fs::path& folder) {
    RunRecord record;
    read_run_json(folder / "run.json", record);
    read_stages(folder, record.replayed);
    LineReader lines(folder / "decisions.jsonl");
    lines.for_each([&](std::string_view line) {
        const protocol::Decision decision =
            controller::decision_from_json(line, lines.file(), lines.line());
        record.reasons[{decision.round, decision.verifier, decision.peer}] = decision.reason;
    });
    return record;
}

}  // namespace securend::recording
