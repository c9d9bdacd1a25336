// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "protocol/crypto.h"
#include "protocol/policy.h"

#include <optional>
#include <variant>

/// The payloads of frames. A frame's seed is its nonce, so no message repeats its own.
namespace securend::protocol {

struct Beacon {
    NodeId sender{};
    std::uint64_t round = 0;
    /// When its marker leaves the antenna.
    Timestamp time;
    std::optional<Location> location;
    double location_error_m = 0.0;
};

/// The seed is n₁.
struct Challenge {
    NodeId prover{};
};

/// The seed is n₂.
struct Response {};

/// The third timed frame of double-sided ranging. The seed is n₃.
struct Final {
    Seed response_nonce{};
};

struct Authenticator {
    struct SecondSide {
        Seed final_nonce{};
        /// From the response leaving to the final frame arriving.
        double round_trip_s = 0.0;
    };

    NodeId sender{};
    Seed challenge_nonce{};
    Seed response_nonce{};
    /// From the challenge arriving to the response leaving.
    double reply_delay_s = 0.0;
    /// The worst among the frames that the prover timed. The shape score travels, rounded up to a
    /// quarter of a decibel, only while the shape check is on.
    SignalQuality quality;
    std::optional<SecondSide> second_side;
    std::optional<Location> location;
    double location_error_m = 0.0;
};

/// A location with an error travels in single precision, so that its frame is no longer. This
/// rounds both to what will be signed, and adds what the rounding costs to the error.
void round_for_signing(Location& location, double& error_m);

using Message = std::variant<Beacon, Challenge, Response, Final, Authenticator>;

/// Sets one run's signatures apart from another's, whose clocks may have read the same.
using RunId = std::array<std::uint8_t, 16>;

/// What a signature is good for, beside the frame itself.
struct SigningContext {
    std::string_view protocol;
    RunId run{};
};

/// The payload of the longest message, and of the longest one that is answered after Δ.
inline constexpr std::size_t kLongestPayloadBytes = 176;
inline constexpr std::size_t kLongestAnsweredPayloadBytes = 9;

std::string_view type_name(const Message& message);

/// Beacons and authenticators get a signature that covers the seed and the whole payload.
Frame encode(const Message& message, const Seed& seed, const SigningContext& context,
             const SigningKey& key);

/// Nothing for a malformed frame. The signature is not checked.
std::optional<Message> decode(const Frame& frame);

bool is_signed_by(const Frame& frame, const SigningContext& context, const PublicKey& key);

}  // namespace securend::protocol
