// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/records.h"

#include "common/json_fields.h"

#include <algorithm>
#include <cmath>

namespace securend::results {
namespace {

using json::Json;
using protocol::Decision;

constexpr std::size_t kFormat = 1;

struct FrameRecord {
    std::string type;
    bool sent = false;
    /// The time counts from the decision, so it is negative.
    double at_us = 0.0;
};

struct CorrelationRecord {
    double step_ns = 0.0;
    double first_path_ns = 0.0;
    std::vector<int> percent;
    std::optional<std::vector<int>> expected_percent;
};

/// This holds a decision's parts in the form in which they are stored.
struct DecisionRecord {
    Decision decision;
    std::vector<FrameRecord> frames;
    std::optional<CorrelationRecord> correlation;
};

struct Schema {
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

}  // namespace

std::string to_json_line(const Decision& decision) {
    DecisionRecord record = record_of(decision);
    Json line = json::written<Schema>(record);
    line["format"] = kFormat;
    return json::text_of(line, -1);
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

}  // namespace securend::results
