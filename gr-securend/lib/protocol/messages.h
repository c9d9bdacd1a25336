// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "protocol/crypto.h"
#include "protocol/policy.h"

#include <optional>
#include <variant>

/// Messages are the payloads of frames. A frame's seed is its nonce, so no message repeats its own.
namespace securend::protocol {

struct Beacon {
    NodeId sender{};
    std::uint64_t round = 0;
    /// The beacon's marker leaves the antenna at this time, the paper's t₁.
    Timestamp time;
    std::optional<Location> location;
    double location_error_m = 0.0;
};

/// The challenge's seed is the paper's n₁.
struct Challenge {
    NodeId prover{};
};

/// The response's seed is the paper's n₂.
struct Response {};

/// The final frame is the third timed one of double-sided ranging. Its seed is n₃.
struct Final {
    Seed response_nonce{};
};

/// This is the paper's auth_B(n₁, n₂, loc(B)), with the intervals that B measured.
struct Authenticator {
    struct SecondSide {
        Seed final_nonce{};
        /// This runs from the response leaving to the final frame arriving.
        double round_trip_s = 0.0;
    };

    NodeId sender{};
    Seed challenge_nonce{};
    Seed response_nonce{};
    /// This runs from the challenge arriving to the response leaving.
    double reply_delay_s = 0.0;
    /// This is the worst quality among the frames that the prover timed. The shape score travels
    /// only while the shape check is on, and is rounded up to a quarter of a decibel.
    SignalQuality quality;
    std::optional<SecondSide> second_side;
    std::optional<Location> location;
    double location_error_m = 0.0;
};

/// Every node of a group round sends one of these timed frames in each of two passes. Nothing in it
/// is signed, so its fields serve only to keep the nodes in their slots.
struct PassFrame {
    NodeId sender{};
    std::uint64_t round = 0;
    /// This is the place in the roster of the node that opened the round.
    std::uint8_t opener = 0;
    /// The first pass is 0, and the second 1.
    std::uint8_t pass = 0;
};

/// A digest names the two frames that one node sent in a group round, in the order of the passes.
/// Whole nonces would leave room for only two peers in a report.
using NonceDigest = std::array<std::uint8_t, 8>;

NonceDigest digest_of(const Seed& first_pass, const Seed& second_pass);

/// After the passes, a node signs what it sent and what it heard, for a few peers at a time.
struct GroupReport {
    static constexpr std::size_t kMostEntries = 5;

    struct Entry {
        NonceDigest heard{};
        /// The peer's two frames arrived this long after the sender's first frame left. They travel
        /// rounded up, in steps of 2⁻³⁸ periods.
        std::array<double, 2> arrivals_s{};
        /// This is the worse quality of the two. Each figure travels as a byte, rounded for the
        /// worse.
        SignalQuality quality;
    };

    NodeId sender{};
    NonceDigest sent{};
    /// The sender's second frame left this long after its first.
    double period_s = 0.0;
    std::optional<Location> location;
    double location_error_m = 0.0;
    std::vector<Entry> entries;

    /// Returns the entry about the node that sent these nonces, or null.
    const Entry* entry_for(const std::optional<NonceDigest>& nonces) const;
};

/// A location with an error travels in single precision, so that its frame is no longer. This
/// rounds both to what will be signed, and adds what the rounding costs to the error.
void round_for_signing(Location& location, double& error_m);

using Message =
    std::variant<Beacon, Challenge, Response, Final, Authenticator, PassFrame, GroupReport>;

/// The id sets one run's signatures apart from those of another, whose clocks may have read the
/// same.
using RunId = std::array<std::uint8_t, 16>;

/// A signature is good only under one protocol, and in one run.
struct SigningContext {
    std::string_view protocol;
    RunId run{};
};

/// These are the payloads of the longest message outside group rounds, and of the longest that is
/// answered after Δ.
inline constexpr std::size_t kLongestPayloadBytes = 176;
inline constexpr std::size_t kLongestAnsweredPayloadBytes = 9;

/// A full report of a group round fills a frame.
constexpr std::size_t longest_payload_bytes(bool in_group_rounds) {
    return in_group_rounds ? kMaxPayloadBytes : kLongestPayloadBytes;
}

/// Traces and attacks know a frame by this name. The two passes have a name each.
std::string_view type_name(const Message& message);

/// Returns every name that `type_name` gives.
std::vector<std::string> type_names();

/// Returns the names of the frames whose times a distance rests on, in the order of sending.
std::vector<std::string_view> timed_type_names(const Policy& policy);

/// Tells whether a distance rests on the time of this message's frame.
bool is_timed(const Message& message);

/// Beacons, authenticators and reports get a signature that covers the seed and the whole payload.
Frame encode(const Message& message, const Seed& seed, const SigningContext& context,
             const SigningKey& key);

/// Returns nothing for a malformed frame. It does not check the signature.
std::optional<Message> decode(const Frame& frame);

bool is_signed_by(const Frame& frame, const SigningContext& context, const PublicKey& key);

}  // namespace securend::protocol
