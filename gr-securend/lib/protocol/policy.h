// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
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

/// A protocol accepts the distances by time of flight that lie in its band.
struct Band {
    double shortest_m = -std::numeric_limits<double>::infinity();
    double longest_m = std::numeric_limits<double>::infinity();
};

/// An exchange is the frames of one ranging. The paper has B-protocols and CR-protocols.
enum class Exchange { beacon, challenge_response };

/// A kind holds what sets one protocol apart from the others. The kinds are defined in kinds/.
struct Kind {
    /// The name is also the label in its signatures, which makes them useless to other protocols.
    std::string_view name;
    Exchange exchange;
    bool signs_location;
    /// `location_distance_m` is 0 unless the protocol signs locations.
    Band (*accepted_band)(const Policy& policy, double location_distance_m);
    std::string_view too_short_reason;
    std::string_view too_long_reason;
};

/// Returns null if no protocol has this name.
const Kind* find_kind(std::string_view name);

std::vector<std::string> kind_names();

/// A time of flight comes from a beacon, from single-sided two-way ranging (SS-TWR, the paper's
/// form), or from double-sided two-way ranging (DS-TWR), which cancels the clocks' drift.
enum class Method { one_way, two_way, double_sided };

/// Noise blurs a distance, and an outsider can add noise. So an accept needs the distance, plus
/// four standard errors from noise, to pass the longest accepted one by at most `allowance_m`.
struct NoiseLimit {
    /// At an SNR of 0 dB, noise accounts for a standard error of at most this.
    double sigma_at_0_db_m = 0.0;
    double allowance_m = 0.0;
};

/// The shape check rejects a frame whose SignalQuality::shape_score_db is over the threshold.
struct ShapeLimit {
    double threshold_db = 0.0;
    /// The threshold allows for noise down to this SNR.
    double snr_db = 0.0;
};

/// The policy is the rules that all the nodes of a run share.
struct Policy {
    const Kind* kind = find_kind("cr-tl");
    double range_m = 100.0;
    double tolerance_m = 1.0;
    double propagation_speed_m_s = kSpeedOfLight_m_s;
    /// This is the paper's Δ. Frames that answer nothing are scheduled this far ahead too.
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
    /// A distance may read this much too short. If it is set, `tolerance_m` is only how much too
    /// long it may read. A room makes distances long, and hardly ever short.
    std::optional<double> short_tolerance_m{};
    /// If this is set, all nodes range in one group round, in which each frame has a slot of this
    /// length. It applies only to double-sided challenge-response.
    std::optional<double> group_slot_s{};

    Method method() const;
    /// A group round's errors exceed those of calibrated pairwise ranging by up to this share. Its
    /// frames can weigh 0, ½ and ½ in place of ¼, ½ and ¼, which adds 15% to the noise, and the
    /// rest keeps false rejects as rare although two ranges must pass.
    double extra_error_share() const { return group_slot_s ? 0.25 : 0.0; }
    double short_side_m() const { return short_tolerance_m.value_or(tolerance_m); }
    /// Checks for faults scale with this side, so that a room's lateness does not loosen them.
    double narrow_side_m() const { return std::min(tolerance_m, short_side_m()); }
};

/// These name every member, so that an agent's nodes are given the same rules as any other.
void describe(ShapeLimit& limit, auto& field) {
    field("threshold_db", limit.threshold_db);
    field("snr_db", limit.snr_db);
}

void describe(Policy& policy, auto& field) {
    field("kind", policy.kind);
    field("range_m", policy.range_m);
    field("tolerance_m", policy.tolerance_m);
    field("propagation_speed_m_s", policy.propagation_speed_m_s);
    field("reply_delay_s", policy.reply_delay_s);
    field("double_sided", policy.double_sided);
    field("exchanges_per_decision", policy.exchanges_per_decision);
    field("timeout_s", policy.timeout_s);
    field("neighbor_lifetime_s", policy.neighbor_lifetime_s);
    field("noise_sigma_at_0_db_m", policy.noise.sigma_at_0_db_m);
    field("noise_allowance_m", policy.noise.allowance_m);
    field("max_location_error_m", policy.max_location_error_m);
    field("shape", policy.shape);
    field("short_tolerance_m", policy.short_tolerance_m);
    field("group_slot_s", policy.group_slot_s);
}

}  // namespace securend::protocol
