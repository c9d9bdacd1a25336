// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/records.h"

#include "common/json_fields.h"
#include "controller/scenario/scenario_file.h"

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using json::Json;
using protocol::Decision;
using protocol::Verdict;

constexpr std::size_t kFormat = 1;
constexpr std::array kVerdicts{Verdict::accept, Verdict::reject, Verdict::no_result};

struct FrameRecord {
    std::string type;
    bool sent = false;
    /// Before the decision, so negative.
    double at_us = 0.0;
};

struct CorrelationRecord {
    double step_ns = 0.0;
    double first_path_ns = 0.0;
    std::vector<int> percent;
    std::optional<std::vector<int>> expected_percent;
};

/// A decision with its parts in the form in which they are stored.
struct DecisionRecord {
    Decision decision;
    std::vector<FrameRecord> frames;
    std::optional<CorrelationRecord> correlation;
};

struct BlindSpotRecord {
    double any_frame_ns = 0.0;
    double one_direction_ns = 0.0;
    double every_frame_ns = 0.0;
};

struct GuaranteeRecord {
    Guarantee guarantee;
    std::optional<BlindSpotRecord> forwarding;
    std::optional<BlindSpotRecord> reshaping;
    std::optional<double> relay_delay_ns;
};

struct Schema {
    static void fields(BlindSpotRecord& value, auto& field) {
        field("any_frame", value.any_frame_ns);
        field("one_direction", value.one_direction_ns);
        field("every_frame", value.every_frame_ns);
    }
    static void fields(ReshapingAllowance& value, auto& field) {
        field("samples", value.samples);
        field("snr_db", value.snr_db);
        field("extra_power_db", value.extra_power_db);
    }
    static void fields(GuaranteeRecord& value, auto& field) {
        Guarantee& guarantee = value.guarantee;
        field("protocol", guarantee.protocol);
        field("withheld", guarantee.withheld);
        field("forwarding_ns", value.forwarding);
        field("reshaping_ns", value.reshaping);
        field("reshaping_allowance", guarantee.allowance);
        field("catch_probability", guarantee.catch_probability);
        field("relay_delay_ns", value.relay_delay_ns);
        field("reshaped_by", guarantee.reshaped_by);
        field("nd1_guaranteed", guarantee.nd1);
        field("nd1_if_links_change", guarantee.nd1_if_links_change);
        field("tolerance_m", guarantee.tolerance_m);
        field("measurement_error_m", guarantee.measurement_error_m);
        field("setting_error_m", guarantee.setting_error_m);
        field("location_error_m", guarantee.location_error_m);
    }
    static void fields(FrameRecord& value, auto& field) {
        field("type", value.type);
        field("sent", value.sent);
        field("at_us", value.at_us);
    }
    static void fields(CorrelationRecord& value, auto& field) {
        field("step_ns", value.step_ns);
        field("first_path_ns", value.first_path_ns);
        field("percent", value.percent);
        field("expected_percent", value.expected_percent);
    }
    static void fields(DecisionRecord& value, auto& field) {
        describe(value.decision, field);
        field("frames", value.frames);
        field("correlation", value.correlation);
    }
};

std::vector<int> percents_of(const std::vector<float>& shares) {
    std::vector<int> percents(shares.size());
    std::ranges::transform(shares, percents.begin(),
                           [](float share) { return static_cast<int>(std::lround(100 * share)); });
    return percents;
}

std::vector<float> shares_of(const std::vector<int>& percents) {
    std::vector<float> shares(percents.size());
    std::ranges::transform(percents, shares.begin(),
                           [](int percent) { return static_cast<float>(percent) / 100; });
    return shares;
}

DecisionRecord record_of(const Decision& decision) {
    DecisionRecord record{decision};
    for (const protocol::FrameTime& frame : decision.frames) {
        record.frames.push_back(
            {frame.type, frame.sent, std::round(1e12 * (frame.time - decision.time)) / 1e6});
    }
    if (decision.timed_frame && !decision.timed_frame->profile.magnitudes.empty()) {
        const CorrelationProfile& profile = decision.timed_frame->profile;
        record.correlation = {profile.step_ns, profile.first_path_ns,
                              percents_of(profile.magnitudes)};
        if (!profile.expected.empty()) {
            record.correlation->expected_percent = percents_of(profile.expected);
        }
    }
    return record;
}

std::optional<BlindSpotRecord> record_of(const std::optional<protocol::BlindSpot>& spot) {
    if (!spot) {
        return std::nullopt;
    }
    return {{1e9 * spot->any_frame_s, 1e9 * spot->one_direction_s, 1e9 * spot->every_frame_s}};
}

std::optional<protocol::BlindSpot> blind_spot_in(const std::optional<BlindSpotRecord>& record) {
    if (!record) {
        return std::nullopt;
    }
    return {{.every_frame_s = 1e-9 * record->every_frame_ns,
             .one_direction_s = 1e-9 * record->one_direction_ns,
             .any_frame_s = 1e-9 * record->any_frame_ns}};
}

Json guarantee_json(const Guarantee& guarantee) {
    GuaranteeRecord record{guarantee, record_of(guarantee.forwarding),
                           record_of(guarantee.reshaping)};
    if (guarantee.relay_delay_s) {
        record.relay_delay_ns = 1e9 * *guarantee.relay_delay_s;
    }
    return json::written<Schema>(record);
}

Json stage_json(const Stage& stage) {
    std::optional<BlindSpotRecord> caught = record_of(stage.guarantee.blind_spot());
    const auto& tolerance_m = stage.scenario.protocol.tolerance_m;
    return {{"first_round", stage.first_round},
            {"protocol", stage.scenario.protocol.kind},
            {"tolerance_m", tolerance_m ? Json(*tolerance_m) : Json()},
            {"short_error_m", stage.short_error_m},
            {"location_error_m", stage.guarantee.location_error_m},
            {"catch_probability", stage.guarantee.catch_probability},
            {"fastest_relay_caught_ns", json::written<Schema>(caught)},
            {"guarantee", guarantee_json(stage.guarantee)},
            {"calibration_differences", stage.calibration_differences},
            {"warnings", stage.warnings}};
}

Json tally_json(const Tally& tally) {
    Json object{{"protocol", tally.protocol}, {"verifier", tally.verifier}, {"peer", tally.peer}};
    for (const Verdict verdict : kVerdicts) {
        object[std::string(name_of(verdict))] =
            tally.verdicts.at(static_cast<std::size_t>(verdict));
    }
    object["reasons"] = tally.reasons;
    object["mean_distance_m"] = tally.measured > 0 ? Json(tally.mean_distance_m) : Json();
    return object;
}

Json station_json(const StationStatus& station) {
    Json neighbors = Json::array();
    for (const protocol::Neighbor& neighbor : station.neighbors) {
        neighbors.push_back({{"name", neighbor.name},
                             {"distance_m", neighbor.distance_m},
                             {"both_ways", neighbor.both_ways},
                             {"expires", json::written<Schema>(neighbor.expires)}});
    }
    const protocol::NodeCounters& counters = station.counters;
    return {{"name", station.name},
            {"sent", counters.sent},
            {"detected", station.frames_detected},
            {"decoded", station.frames_decoded},
            {"untimed", station.frames_untimed},
            {"clipped", station.frames_clipped},
            {"verified", counters.verified},
            {"bad_signatures", counters.bad_signatures},
            {"late", counters.late},
            {"underflowed", counters.underflows},
            {"overflowed", counters.overflows},
            {"time_jumps", counters.time_jumps},
            {"neighbors", neighbors}};
}

Json relay_json(const RelayStatus& relay) {
    const auto if_any = [&](double time_s) {
        return relay.carried > 0 ? Json(1e9 * time_s) : Json();
    };
    return {{"name", relay.name},
            {"carried", relay.carried},
            {"late", relay.late},
            {"shortest_delay_ns", if_any(relay.shortest_delay_s)},
            {"longest_delay_ns", if_any(relay.longest_delay_s)},
            {"slowest_passage_ns", if_any(relay.slowest_passage_s)}};
}

Json host_json(const HostStatus& host) {
    return {{"name", host.name},
            {"times_lost", host.times_lost},
            {"trouble", host.trouble ? Json(*host.trouble) : Json()}};
}

Json list_of(const auto& items, const auto& convert) {
    Json list = Json::array();
    std::ranges::transform(items, std::back_inserter(list), convert);
    return list;
}

}  // namespace

std::string to_json_line(const Decision& decision) {
    DecisionRecord record = record_of(decision);
    Json line = json::written<Schema>(record);
    line["format"] = kFormat;
    return json::text_of(line, -1);
}

std::string to_json_line(const Stage& stage) {
    Json line = stage_json(stage);
    line.update({{"scenario", scenario::to_toml(stage.scenario)}, {"format", kFormat}});
    return json::text_of(line, -1);
}

std::string to_json_line(const Guarantee& guarantee) {
    return json::text_of(guarantee_json(guarantee), -1);
}

std::string to_json(const RunStart& start, const std::map<std::string, std::string>& versions,
                    const RunSummary* summary) {
    Json run{{"format", kFormat},
             {"kind", "run"},
             {"versions", versions},
             {"run_id", protocol::to_hex(start.run)}};
    run["radios"] = list_of(start.radios, [](const auto& radio) {
        Json object{{"name", radio.first}, {"id", protocol::to_hex(protocol::id_of(radio.first))}};
        auto field = [&](const char* key, const auto& value) { object[key] = value; };
        describe(radio.second, field);
        return object;
    });
    run["trusted_keys"] = Json::object();
    for (const auto& [name, key] : start.trusted_keys) {
        run["trusted_keys"][name] = protocol::to_hex(key);
    }
    run["completed"] = summary != nullptr && summary->completed;
    if (summary != nullptr) {
        run.update({{"rounds_done", summary->rounds_done},
                    {"elapsed_s", summary->elapsed_s},
                    {"pairs", list_of(summary->tallies, tally_json)},
                    {"nodes", list_of(summary->stations, station_json)},
                    {"relays", list_of(summary->relays, relay_json)},
                    {"hosts", list_of(summary->hosts, host_json)},
                    {"stages", list_of(summary->stages, stage_json)}});
    }
    return json::text_of(run);
}

Decision decision_from_json(std::string_view text, const std::string& file, std::size_t line) {
    const json::Reader<Schema> reader{file, line};
    const Json object = json::parsed(text, file, line);
    reader.require_format(object, kFormat);
    DecisionRecord record;
    reader.read(object, "", record);

    Decision& decision = record.decision;
    try {
        for (const FrameRecord& frame : record.frames) {
            decision.frames.push_back({frame.type, frame.sent, decision.time + frame.at_us * 1e-6});
        }
    } catch (const std::domain_error&) {
        reader.require(false, "time", "is out of range");
    }
    if (record.correlation) {
        const auto& [step_ns, first_path_ns, percent, expected] = *record.correlation;
        decision.timed_frame.emplace().profile = {shares_of(percent), step_ns, first_path_ns,
                                                  shares_of(expected.value_or(std::vector<int>()))};
    }
    return std::move(decision);
}

Guarantee guarantee_in_stage(std::string_view text, const std::string& file, std::size_t line) {
    const json::Reader<Schema> reader{file, line};
    const Json stage = json::parsed(text, file, line);
    std::optional<GuaranteeRecord> record;
    reader.member(stage, "", "guarantee", record);
    if (!record) {
        std::optional<double> tolerance_m;
        std::optional<double> location_error_m;
        Guarantee& early = record.emplace().guarantee;
        reader.member(stage, "", "protocol", early.protocol);
        reader.member(stage, "", "catch_probability", early.catch_probability);
        reader.member(stage, "", "fastest_relay_caught_ns", record->forwarding);
        reader.member(stage, "", "tolerance_m", tolerance_m);
        reader.member(stage, "", "location_error_m", location_error_m);
        early.tolerance_m = tolerance_m.value_or(0.0);
        early.location_error_m = location_error_m.value_or(0.0);
    }
    Guarantee& guarantee = record->guarantee;
    guarantee.forwarding = blind_spot_in(record->forwarding);
    guarantee.reshaping = blind_spot_in(record->reshaping);
    if (record->relay_delay_ns) {
        guarantee.relay_delay_s = 1e-9 * *record->relay_delay_ns;
    }
    return std::move(guarantee);
}

}  // namespace securend::controller
