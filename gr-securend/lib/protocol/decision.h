// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "protocol/policy.h"

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace securend::protocol {

enum class Verdict { accept, reject, no_result };

constexpr std::array<std::string_view, 3> names_of(Verdict /*any*/) {
    return {"accept", "reject", "no-result"};
}

std::string_view name_of(Verdict verdict);

/// These are the values of Decision::reason: the accept, the rejects, the exchanges that gave no
/// result, and the radio faults.
namespace reason {
inline constexpr std::string_view kOk = "ok";

inline constexpr std::string_view kBeyondRange = "beyond-range";
inline constexpr std::string_view kNegativeDistance = "negative-distance";
inline constexpr std::string_view kLongerThanLocations = "longer-than-locations";
inline constexpr std::string_view kShorterThanLocations = "shorter-than-locations";
inline constexpr std::string_view kExchangesDisagree = "exchanges-disagree";
inline constexpr std::string_view kBadSignature = "bad-signature";
inline constexpr std::string_view kUnknownKey = "unknown-key";
inline constexpr std::string_view kWrongNonce = "wrong-nonce";
inline constexpr std::string_view kWrongReplyDelay = "wrong-reply-delay";
inline constexpr std::string_view kOutOfOrder = "frames-out-of-order";
inline constexpr std::string_view kUncalibrated = "uncalibrated";
inline constexpr std::string_view kReshaped = "reshaped";

inline constexpr std::string_view kNothingHeard = "nothing-heard";
inline constexpr std::string_view kFrameMissed = "frame-missed";
inline constexpr std::string_view kNoLocation = "no-location";

inline constexpr std::string_view kOverflow = "overflow";
inline constexpr std::string_view kTimeJump = "time-jump";
inline constexpr std::string_view kLateBurst = "late-burst";
inline constexpr std::string_view kUnderflow = "underflow";
inline constexpr std::string_view kLostPacket = "lost-packet";
inline constexpr std::string_view kUnconfirmedBurst = "unconfirmed-burst";
inline constexpr std::string_view kDelayChanged = "hardware-delay-changed";
inline constexpr std::string_view kReferenceUnlocked = "reference-unlocked";
inline constexpr std::string_view kClocksDisagree = "clocks-disagree";
inline constexpr std::string_view kRadioSilent = "radio-silent";
inline constexpr std::string_view kHostLost = "host-lost";
inline constexpr std::string_view kTooNoisy = "too-noisy";
}  // namespace reason

/// Tells whether the reason is a fault of a radio or its host, which says nothing about the link.
bool is_radio_fault(std::string_view reason);

/// A declaration is the paper's Neighbor event: `to` could hear `from` at `time`.
struct Declaration {
    std::string from;
    std::string to;
    Timestamp time;
};

/// One frame of an exchange left or reached the verifier's antenna at this time.
struct FrameTime {
    std::string type;
    bool sent = false;
    Timestamp time;
};

/// A measurement is what one exchange gave, once its signature has been checked.
struct Measurement {
    double time_of_flight_s = 0.0;
    /// This holds the worst SNR and integrity among the timed frames, and the standard error of the
    /// time of flight.
    SignalQuality quality;
    std::optional<Location> peer_location;
    std::vector<FrameTime> frames;
    /// This is the peer's frame whose arrival the verifier timed.
    Reception timed_frame;
    /// The verifier's challenge left at this time. A beacon has no challenge.
    std::optional<Timestamp> challenge_time;
    double peer_location_error_m = 0.0;
    /// The verifier's clock ran faster than the peer's by this share, from the challenge to the
    /// final frame. Only double-sided ranging shows it.
    std::optional<double> clock_skew;
};

/// An exchange ends in a measurement, or in a verdict and a reason that take its place.
struct Outcome {
    std::optional<Measurement> measurement;
    Verdict verdict = Verdict::no_result;
    std::string_view reason = reason::kNothingHeard;
};

struct Decision {
    std::uint64_t round = 0;
    std::string protocol;
    std::string verifier;
    std::string peer;
    Verdict verdict = Verdict::no_result;
    std::string reason;
    /// The decision was made at this time on the verifier's clock.
    Timestamp time;

    std::optional<double> tof_ns;
    std::optional<double> distance_m;
    std::optional<double> location_distance_m;
    Band accepted;
    std::optional<double> snr_db;
    /// Noise accounts for this standard error of the distance.
    std::optional<double> sigma_m;
    std::optional<double> integrity;

    /// These three come from the shortest of the decision's exchanges.
    std::vector<FrameTime> frames;
    std::optional<Reception> timed_frame;
    std::vector<Declaration> declarations;

    /// This is the sum of the two locations' stated errors. `accepted` is wider by it on each side.
    std::optional<double> location_error_m;
    /// Where those errors widen the blind spot, the controller states it here for this decision.
    std::optional<double> fastest_relay_caught_ns;
    /// This is the worst SignalQuality::shape_score_db of the timed frames. The frames that the
    /// peer timed count only while the shape check is on.
    std::optional<double> shape_score_db;

    /// Returns a no-result for the same round and pair, with nothing measured.
    Decision voided(std::string_view cause) const;
};

/// Names a decision's plain members, for `decisions.jsonl`, the node's PDUs and the agents'
/// messages. A side of the band that has no limit appears as an empty value.
void describe(Decision& decision, auto& field) {
    const auto limit = [&](const char* key, double& limit_m, double unlimited_m) {
        auto stated_m = std::isfinite(limit_m) ? std::optional(limit_m) : std::nullopt;
        field(key, stated_m);
        limit_m = stated_m.value_or(unlimited_m);
    };
    field("round", decision.round);
    field("protocol", decision.protocol);
    field("verifier", decision.verifier);
    field("peer", decision.peer);
    field("verdict", decision.verdict);
    field("reason", decision.reason);
    field("tof_ns", decision.tof_ns);
    field("distance_m", decision.distance_m);
    field("location_distance_m", decision.location_distance_m);
    field("location_error_m", decision.location_error_m);
    field("fastest_relay_caught_ns", decision.fastest_relay_caught_ns);
    limit("shortest_accepted_m", decision.accepted.shortest_m, Band{}.shortest_m);
    limit("longest_accepted_m", decision.accepted.longest_m, Band{}.longest_m);
    field("snr_db", decision.snr_db);
    field("sigma_m", decision.sigma_m);
    field("integrity", decision.integrity);
    field("shape_score_db", decision.shape_score_db);
    field("time", decision.time);
}

/// Puts the reason in plain words, such as "11.0 m longer than the locations allow".
std::string explain(const Decision& decision);

}  // namespace securend::protocol
