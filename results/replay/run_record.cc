// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/run_record.h"

#include "common/json_fields.h"
#include "results/run-folder/run_reader.h"
#include "results/sigmf/recording_reader.h"

namespace securend::recording {
namespace {

namespace fs = std::filesystem;
using protocol::Task;

constexpr std::size_t kFormat = 1;
/// These are in the order of Task::Action.
constexpr std::array<std::string_view, 3> kActions{"verify", "send-beacon", "join-group"};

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

}  // namespace

std::string to_json_line(const Exchange& exchange) {
    std::vector<PartRecord> records;
    for (const Part& part : exchange) {
        PartRecord& record = records.emplace_back(PartRecord{part});
        if (part.task) {
            record.task = {std::string(kActions.at(static_cast<std::size_t>(part.task->action))),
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
            const auto* action = std::ranges::find(kActions, task->action);
            reader.require(action != kActions.end(), "action",
                           "must be verify, send-beacon or join-group");
            part.task = {static_cast<Task::Action>(action - kActions.begin()), task->round,
                         task->peer};
        }
        for (const SentRecord& sent : record.sent) {
            part.sent.push_back(transmission_of(sent, reader));
        }
    }
    return exchange;
}

RunRecord read_run_record(const fs::path& folder) {
    results::RunReader reader(folder);
    RunRecord record{.replayed = {reader.run().start}};
    controller::RunStart& start = record.replayed.start;
    for (const auto& [name, setting] : start.radios) {
        if (setting.sample_rate_hz < 1.0) {
            throw InputError((folder / "run.json").string(), 0,
                             "'sample_rate_hz' must be 1 or more");
        }
    }
    for (const controller::StationStatus& node : reader.run().nodes) {
        record.counters[node.name] = node.counters;
    }
    for (const auto& stage : reader.stages()) {
        record.replayed.stages[stage->first_round] = stage->scenario;
        // The peers signed intervals that hold their delays, so no other calibration can stand in.
        if (stage->calibration_differences.empty() && !start.calibration) {
            start.calibration = calibration::read_radio_calibration(folder / "calibration.json");
        }
    }
    const std::string stages_file = (folder / "stages.jsonl").string();
    if (!record.replayed.stages.contains(1)) {
        throw InputError(stages_file, 0, "lacks the settings of round 1");
    }
    if (!std::ranges::equal(record.replayed.stages.at(1).nodes, start.radios, {},
                            &scenario::Node::name, [](const auto& radio) { return radio.first; })) {
        throw InputError(stages_file, 1, "'scenario' has other nodes than run.json");
    }
    reader.for_each_decision([&](const results::StoredDecision& stored) {
        const protocol::Decision& decision = stored.decision;
        record.reasons[{decision.round, decision.verifier, decision.peer}] = decision.reason;
    });
    record.truth = reader.read_truth();
    for (const results::SettingOutline& setting : reader.read_settings()) {
        record.starts_s[setting.first_round] = setting.start_s;
        for (std::size_t i = 0; i < std::min(setting.nodes.size(), start.radios.size()); ++i) {
            const auto key = start.trusted_keys.find(start.radios[i].first);
            if (setting.nodes[i].trusted && key != start.trusted_keys.end()) {
                record.own_keys.insert(*key);
            }
        }
    }
    return record;
}

}  // namespace securend::recording
