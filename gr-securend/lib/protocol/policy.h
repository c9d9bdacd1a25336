// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend::protocol {

inline constexpr double kSpeedOfLight_m_s = 299'792'458.0;

using Location = std::array<double, 3>;

double distance_between(const Location& from, const Location& to);

struct Policy;

/// The distances by time of flight that a protocol accepts.
struct Band {
    double shortest_m = -std::numeric_limits<double>::infinity();
    double longest_m = std::numeric_limits<double>::infinity();
};

enum class Exchange { beacon, challenge_response };

/// What sets one protocol apart from the others. They are defined in kinds/.
struct Kind {
    /// Also the label in its signatures, which keeps them useless to any other protocol.
    std::string_view name;
    Exchange exchange;
    bool signs_location;
    /// `location_distance_m` is 0 unless the protocol signs locations.
    Band (*accepted_band)(const Policy& policy, double location_distance_m);
    std::string_view too_short_reason;
    std::string_view too_long_reason;
};

/// Null for an unknown name.
const Kind* find_kind(std::string_view name);

std::vector<std::string> kind_names();

/// How a time of flight is taken.
enum class Method { one_way, two_way, double_sided };

/// Noise blurs a distance, and an outsider can add noise. So an accept needs the distance, plus
/// four standard errors from noise, to pass the longest accepted one by at most `allowance_m`.
struct NoiseLimit {
    /// The most of a standard error that noise can account for, at an SNR of 0 dB.
    double sigma_at_0_db_m = 0.0;
    double allowance_m = 0.0;
};

/// The shape check rejects a frame whose SignalQuality::shape_score_db is over the threshold.
struct ShapeLimit {
    double threshold_db = 0.0;
    /// The threshold allows for noise down to this SNR.
    double snr_db = 0.0;
};

/// The rules that all the nodes of a run share.
struct Policy {
    const Kind* kind = find_kind("cr-tl");
    double range_m = 100.0;
    double tolerance_m = 1.0;
    double propagation_speed_m_s = kSpeedOfLight_m_s;
    /// Δ. Frames that answer nothing are scheduled this far ahead too.
    double reply_delay_s = 10e-3;
    bool double_sided = true;
    std::size_t exchanges_per_decision = 1;
    double timeout_s = 0.25;
    double neighbor_lifetime_s = 10.0;
    NoiseLimit noise{};
    /// A location whose stated error is larger counts as none, whoever states it.
    double max_location_error_m = 0.0;
    /// It is empty unless the shape check is on.
    std::optional<ShapeLimit> shape{};

    Method method() const;
};

}  // namespace securend::protocol
