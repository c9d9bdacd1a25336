// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/rates.h"

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

/// A sweep's result is a table in a CSV file. docs/sweeps.md describes the columns.
namespace securend::sweep {

/// These words say what joins a verifier to its peer. Only `direct` pairs ought to be accepted.
namespace path {
inline constexpr std::string_view kDirect = "direct";
inline constexpr std::string_view kBeyondRange = "beyond-range";
inline constexpr std::string_view kRelayed = "relayed";
inline constexpr std::string_view kBlocked = "blocked";
}  // namespace path

struct Rate {
    std::uint64_t count = 0;
    double share = 0.0;
    calibration::Interval interval;
};

/// These rules were in force at one point of the sweep.
struct Rules {
    std::string protocol;
    double sample_rate_hz = 0.0;
    double tolerance_m = 0.0;
    /// This is "file" or "bench", or "bench-20dB" if the point's own SNR is too low to calibrate
    /// at.
    std::string calibration;
    /// This is the least delay among the relays that are on.
    std::optional<double> relay_ns;
    std::optional<double> paper_limit_ns;
    /// These three are the protocol::BlindSpot for the scenario's own relays.
    std::optional<double> every_frame_ns;
    std::optional<double> one_direction_ns;
    std::optional<double> any_frame_ns;
    /// This is the blind spot for a relay that reshapes any frames.
    std::optional<double> reshaping_ns;
    /// If no guarantee is given, this says why.
    std::optional<std::string> withheld;
};

/// Names each member as the stored files do.
void describe(auto& rules, auto& field) {
    field("protocol_used", rules.protocol);
    field("sample_rate_used", rules.sample_rate_hz);
    field("tolerance_used_m", rules.tolerance_m);
    field("calibration_used", rules.calibration);
    field("relay_delay_ns", rules.relay_ns);
    field("paper_limit_ns", rules.paper_limit_ns);
    field("sure_every_frame_ns", rules.every_frame_ns);
    field("sure_one_direction_ns", rules.one_direction_ns);
    field("sure_any_frame_ns", rules.any_frame_ns);
    field("sure_reshaping_ns", rules.reshaping_ns);
    field("guarantee_withheld", rules.withheld);
}

/// An error is the measured distance less the true one.
struct ErrorStatistics {
    std::uint64_t count = 0;
    std::optional<double> mean_m;
    std::optional<double> deviation_m;
    std::optional<double> least_m;
    std::optional<double> percentile_1_m;
    std::optional<double> median_m;
    std::optional<double> percentile_99_m;
    std::optional<double> most_m;
    /// It counts the errors in equal bins from `least_m` to `most_m`.
    std::vector<double> histogram;
};

/// A sweep that keeps its ranges has one of these for each decision.
struct Range {
    std::string verifier;
    std::string peer;
    std::string verdict;
    std::string reason;
    std::optional<double> distance_m;
    std::optional<double> true_m;
    /// The distance would be accepted with this ε or more. It is empty if no ε would help.
    std::optional<double> least_tolerance_m;
};

/// Names each member as the journal and the file of ranges do.
void describe_range(auto& range, auto&& field) {
    field("verifier", range.verifier);
    field("peer", range.peer);
    field("verdict", range.verdict);
    field("reason", range.reason);
    field("distance_m", range.distance_m);
    field("true_m", range.true_m);
    field("least_tolerance_m", range.least_tolerance_m);
}

/// A row sums up the decisions at one point, about all the pairs with one kind of path.
struct Row {
    /// There is a value for each of the table's keys.
    std::vector<std::string> values;
    std::string path;
    std::uint64_t decisions = 0;
    Rate accepted;
    Rate rejected;
    Rate no_result;
    ErrorStatistics errors;
    /// The reasons read as in "1 frame-missed + 3 nothing-heard".
    std::string reasons;
    Rules rules;
    /// Points count from 1.
    std::uint64_t point = 0;
    /// It has an item for each decision, or none.
    std::vector<Range> ranges;
};

/// Shard I of N has the points I, I + N, I + 2N and so on.
struct Shard {
    std::uint64_t number = 1;
    std::uint64_t count = 1;

    bool has(std::uint64_t point) const { return (point - 1) % count == number - 1; }
    bool operator==(const Shard&) const = default;
};

struct Table {
    /// This name differs if anything differs that the results depend on.
    std::string sweep;
    std::uint64_t points = 0;
    Shard shard;
    std::vector<std::string> keys;
    std::vector<Row> rows;
};

/// Gives nothing unless the whole text is one finite number.
std::optional<double> number_in(std::string_view text);

/// Reads "2/8". Throws InputError, as all below do.
Shard parse_shard(const std::string& text);

std::string to_csv(const Table& table);

/// The file must hold every point of its shard. The ranges come too, if their file is beside it.
Table read_table(const std::filesystem::path& path);

/// Gives the table that the sweep would have made in one piece. Each shard must come exactly once.
Table merge_shards(const std::vector<std::filesystem::path>& paths);

}  // namespace securend::sweep
