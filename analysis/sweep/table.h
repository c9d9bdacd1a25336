// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/rates.h"

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

/// The result of a sweep, and its CSV file. docs/files.md describes the columns.
namespace securend::sweep {

/// What joins a verifier to its peer, by the scenario. Only `direct` pairs ought to be accepted.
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

/// The rules that were in force at one point.
struct Rules {
    std::string protocol;
    double sample_rate_hz = 0.0;
    double tolerance_m = 0.0;
    /// "file", "bench", or "bench-20dB" if the point's own SNR is too low to calibrate at.
    std::string calibration;
    /// The least delay among the relays that are on.
    std::optional<double> relay_ns;
    std::optional<double> paper_limit_ns;
    /// The blind spot for the scenario's own relays, as protocol::BlindSpot has it.
    std::optional<double> every_frame_ns;
    std::optional<double> one_direction_ns;
    std::optional<double> any_frame_ns;
    /// The blind spot for a relay that reshapes any frames.
    std::optional<double> reshaping_ns;
    /// Why there is no blind spot.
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

/// Of measured minus straight distance.
struct ErrorStatistics {
    std::uint64_t count = 0;
    std::optional<double> mean_m;
    std::optional<double> deviation_m;
    std::optional<double> least_m;
    std::optional<double> percentile_1_m;
    std::optional<double> median_m;
    std::optional<double> percentile_99_m;
    std::optional<double> most_m;
    /// Counts in equal bins from `least_m` to `most_m`.
    std::vector<double> histogram;
};

/// The decisions at one point, about all the pairs with one kind of path.
struct Row {
    /// One for each of the table's keys.
    std::vector<std::string> values;
    std::string path;
    std::uint64_t decisions = 0;
    Rate accepted;
    Rate rejected;
    Rate no_result;
    ErrorStatistics errors;
    /// "1 frame-missed + 3 nothing-heard".
    std::string reasons;
    Rules rules;
    /// From 1.
    std::uint64_t point = 0;
};

/// Shard I of N has the points I, I + N, I + 2N and so on.
struct Shard {
    std::uint64_t number = 1;
    std::uint64_t count = 1;

    bool has(std::uint64_t point) const { return (point - 1) % count == number - 1; }
    bool operator==(const Shard&) const = default;
};

struct Table {
    /// Differs if anything does that the results depend on.
    std::string sweep;
    std::uint64_t points = 0;
    Shard shard;
    std::vector<std::string> keys;
    std::vector<Row> rows;
};

/// Nothing unless the whole text is one finite number.
std::optional<double> number_in(std::string_view text);

/// Reads "2/8". Throws InputError, as all below do.
Shard parse_shard(const std::string& text);

std::string to_csv(const Table& table);

/// The file must hold every point of its shard.
Table read_table(const std::filesystem::path& path);

/// The table that the sweep would have given in one piece. Each shard must come exactly once.
Table merge_shards(const std::vector<std::filesystem::path>& paths);

}  // namespace securend::sweep
