// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/run_records.h"

#include "common/json_fields.h"
#include "controller/scenario/scenario_file.h"

namespace securend::results {
namespace {

using controller::Guarantee;
using controller::Stage;
using json::Json;

constexpr std::size_t kRunFormat = 1;

/// Each function names a record's keys once, for writing and for reading. Where the stored form
/// differs from the member, a local variable goes to `field` and is then copied back.
struct RunSchema {
    static void in_ns(const char* key, double& time_s, auto& field) {
        double time_ns = 1e9 * time_s;
        field(key, time_ns);
        time_s = 1e-9 * time_ns;
    }
    /// The first release did not write this key.
    static void added_later(const char* key, auto& member, auto& field) {
        std::optional stored = member;
        field(key, stored);
        member = stored.value_or(member);
    }
    static void from_hex(const std::string& key, const std::string& text, auto& bytes) {
        if (!protocol::from_hex(text, bytes)) {
            throw std::domain_error(
                fmt::format("'{}' must be {} hex digits", key, 2 * bytes.size()));
        }
    }

    static void fields(protocol::BlindSpot& spot, auto& field) {
        in_ns("any_frame", spot.any_frame_s, field);
        in_ns("one_direction", spot.one_direction_s, field);
        in_ns("every_frame", spot.every_frame_s, field);
    }
    static void fields(controller::ReshapingAllowance& allowance, auto& field) {
        field("samples", allowance.samples);
        field("snr_db", allowance.snr_db);
        field("extra_power_db", allowance.extra_power_db);
    }
    static void fields(Guarantee& guarantee, auto& field) {
        std::optional<double>& delay_s = guarantee.relay_delay_s;
        std::optional<double> delay_ns = delay_s ? std::optional(1e9 * *delay_s) : std::nullopt;
        field("protocol", guarantee.protocol);
        field("withheld", guarantee.withheld);
        field("forwarding_ns", guarantee.forwarding);
        field("reshaping_ns", guarantee.reshaping);
        field("reshaping_allowance", guarantee.allowance);
        field("catch_probability", guarantee.catch_probability);
        field("relay_delay_ns", delay_ns);
        field("reshaped_by", guarantee.reshaped_by);
        field("nd1_guaranteed", guarantee.nd1);
        field("nd1_if_links_change", guarantee.nd1_if_links_change);
        field("tolerance_m", guarantee.tolerance_m);
        field("measurement_error_m", guarantee.measurement_error_m);
        field("setting_error_m", guarantee.setting_error_m);
        field("location_error_m", guarantee.location_error_m);
        delay_s = delay_ns ? std::optional(1e-9 * *delay_ns) : std::nullopt;
    }
    static void fields(Stage& stage, auto& field) {
        // The first release stored only these parts of the guarantee.
        Guarantee outline{.forwarding = stage.guarantee.blind_spot(),
                          .catch_probability = stage.guarantee.catch_probability,
                          .location_error_m = stage.guarantee.location_error_m};
        field("first_round", stage.first_round);
        field("protocol", stage.scenario.protocol.kind);
        field("tolerance_m", stage.scenario.protocol.tolerance_m);
        added_later("short_error_m", stage.short_error_m, field);
        added_later("location_error_m", outline.location_error_m, field);
        field("catch_probability", outline.catch_probability);
        field("fastest_relay_caught_ns", outline.forwarding);
        added_later("guarantee", stage.guarantee, field);
        field("calibration_differences", stage.calibration_differences);
        field("warnings", stage.warnings);
        if (stage.guarantee.protocol.empty()) {
            outline.protocol = stage.scenario.protocol.kind;
            outline.tolerance_m = stage.scenario.protocol.tolerance_m.value_or(0.0);
            stage.guarantee = outline;
        }
    }
    static void fields(controller::ClockTruth& truth, auto& field) {
        field("radio", truth.radio);
        field("round", truth.round);
        field("from_s", truth.from_s);
        field("air_s", truth.air_s);
        field("reads", truth.reads);
        field("clock_ppm", truth.clock_ppm);
        field("send_lag_s", truth.send_lag_s);
        field("receive_lag_s", truth.receive_lag_s);
        field("disturbed", truth.disturbed);
    }
    static void fields(SettingOutline::Node& node, auto& field) { field("trusted", node.trusted); }
    static void fields(SettingOutline& setting, auto& field) {
        field("first_round", setting.first_round);
        field("start_s", setting.start_s);
        field("nodes", setting.nodes);
    }

    static void fields(std::pair<std::string, calibration::RadioSetting>& radio, auto& field) {
        std::optional id = protocol::to_hex(protocol::id_of(radio.first));
        field("name", radio.first);
        field("id", id);
        describe(radio.second, field);
    }
    static void fields(RunFile& run, auto& field) {
        std::string run_id = protocol::to_hex(run.start.run);
        std::map<std::string, std::string> keys;
        for (const auto& [name, key] : run.start.trusted_keys) {
            keys[name] = protocol::to_hex(key);
        }
        field("versions", run.versions);
        field("run_id", run_id);
        field("radios", run.start.radios);
        field("trusted_keys", keys);
        field("completed", run.completed);
        from_hex("run_id", run_id, run.start.run);
        for (const auto& [name, text] : keys) {
            from_hex("trusted_keys." + name, text, run.start.trusted_keys[name]);
        }
    }

    static void fields(protocol::Neighbor& neighbor, auto& field) {
        field("name", neighbor.name);
        field("distance_m", neighbor.distance_m);
        field("both_ways", neighbor.both_ways);
        field("expires", neighbor.expires);
    }
    static void fields(controller::StationStatus& node, auto& field) {
        field("name", node.name);
        field("sent", node.counters.sent);
        field("detected", node.frames_detected);
        field("decoded", node.frames_decoded);
        added_later("untimed", node.frames_untimed, field);
        added_later("clipped", node.frames_clipped, field);
        field("verified", node.counters.verified);
        field("bad_signatures", node.counters.bad_signatures);
        field("late", node.counters.late);
        field("underflowed", node.counters.underflows);
        field("overflowed", node.counters.overflows);
        field("time_jumps", node.counters.time_jumps);
        field("neighbors", node.neighbors);
    }

    // The rest of the summary is only written.
    static void fields(controller::Tally& tally, auto& field) {
        auto mean_m = tally.measured > 0 ? std::optional(tally.mean_distance_m) : std::nullopt;
        field("protocol", tally.protocol);
        field("verifier", tally.verifier);
        field("peer", tally.peer);
        field("accept", tally.verdicts[0]);
        field("reject", tally.verdicts[1]);
        field("no-result", tally.verdicts[2]);
        field("reasons", tally.reasons);
        field("mean_distance_m", mean_m);
    }
    static void fields(controller::RelayStatus& relay, auto& field) {
        const auto if_it_carried = [&](const char* key, double time_s) {
            auto time_ns = relay.carried > 0 ? std::optional(1e9 * time_s) : std::nullopt;
            field(key, time_ns);
        };
        field("name", relay.name);
        field("carried", relay.carried);
        field("late", relay.late);
        if_it_carried("shortest_delay_ns", relay.shortest_delay_s);
        if_it_carried("longest_delay_ns", relay.longest_delay_s);
        if_it_carried("slowest_passage_ns", relay.slowest_passage_s);
    }
    static void fields(controller::HostStatus& host, auto& field) {
        field("name", host.name);
        field("times_lost", host.times_lost);
        field("trouble", host.trouble);
    }
    static void fields(controller::RunSummary& summary, auto& field) {
        field("rounds_done", summary.rounds_done);
        field("elapsed_s", summary.elapsed_s);
        field("pairs", summary.tallies);
        field("nodes", summary.stations);
        field("relays", summary.relays);
        field("hosts", summary.hosts);
        field("stages", summary.stages);
    }
};

using RunJsonReader = json::Reader<RunSchema>;

Json json_of(auto record) {
    return json::written<RunSchema>(record);
}

std::string line_of(Json object) {
    object["format"] = kRunFormat;
    return json::text_of(object, -1);
}

/// Gives back the whole object, for keys that are no part of the record.
Json read_record(std::string_view text, const RunJsonReader& reader, auto& record) {
    Json object = json::parsed(text, reader.file, reader.line);
    reader.require_format(object, kRunFormat);
    try {
        reader.read(object, "", record);
    } catch (const std::domain_error& error) {
        throw InputError(reader.file, reader.line, error.what());
    }
    return object;
}

}  // namespace

std::string to_json(const controller::RunStart& start,
                    const std::map<std::string, std::string>& versions,
                    const controller::RunSummary* summary) {
    Json run{{"format", kRunFormat}, {"kind", "run"}};
    run.update(json_of(RunFile{start, versions, summary != nullptr && summary->completed}));
    if (summary != nullptr) {
        run.update(json_of(*summary));
    }
    return json::text_of(run);
}

RunFile run_from_json(std::string_view text, const std::string& file) {
    const RunJsonReader reader{file};
    RunFile run;
    const Json object = read_record(text, reader, run);
    reader.member(object, "", "rounds_done", run.rounds_done);
    if (run.rounds_done) {
        reader.member(object, "", "nodes", run.nodes);
    }
    return run;
}

std::string to_json_line(const Guarantee& guarantee) {
    return json::text_of(json_of(guarantee), -1);
}

std::string to_json_line(const Stage& stage) {
    Json object = json_of(stage);
    object["scenario"] = scenario::to_toml(stage.scenario);
    return line_of(std::move(object));
}

std::pair<Stage, std::string> stage_from_json(std::string_view text, const std::string& file,
                                              std::size_t line) {
    const RunJsonReader reader{file, line};
    std::pair<Stage, std::string> stored;
    reader.member(read_record(text, reader, stored.first), "", "scenario", stored.second);
    return stored;
}

std::string to_json_line(const controller::ClockTruth& truth) {
    return line_of(json_of(truth));
}

controller::ClockTruth truth_from_json(std::string_view text, const std::string& file,
                                       std::size_t line) {
    controller::ClockTruth truth;
    read_record(text, {file, line}, truth);
    return truth;
}

SettingOutline setting_from_json(std::string_view text, const std::string& file, std::size_t line) {
    SettingOutline setting;
    read_record(text, {file, line}, setting);
    return setting;
}

}  // namespace securend::results
