// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/radio_error.h"
#include "controller/testbed/site.h"

/// What controllers, agents and relay ends send each other. docs/hardware.md has the rules.
namespace securend::remote {

namespace site = controller::site;

/// A controller and its agents must have the same version.
inline constexpr std::uint64_t kMessageVersion = 2;

/// A call goes from a controller to an agent. Without a request it is only a sign of life.
struct Call {
    /// The controller draws this number for one opening of the agent's radios.
    std::uint64_t session = 0;
    /// Requests are numbered from 1. A call without a request has the number of the last one that
    /// was answered. A request that comes again is answered again, and carried out once.
    std::uint64_t number = 0;
    std::optional<site::Request> request;
};

struct Answer {
    enum class Standing { serving_you, serving_another, free };

    /// The session and the number are those of the call that is answered.
    std::uint64_t session = 0;
    std::uint64_t number = 0;
    Standing standing = Standing::free;
    std::optional<site::Reply> reply;
    /// A failure stands in place of a reply. It names no radio if the request itself was at fault.
    std::optional<controller::RadioFailure> failure;
};

/// What one end of a relay heard.
struct HeardBurst {
    /// Bursts are numbered from 1.
    std::uint64_t number = 0;
    /// This is the time of the burst's first sample.
    Timestamp time;
    phy::Samples samples;
};

/// The other side runs another version.
struct VersionError : InputError {
    using InputError::InputError;
};

std::string encode(Call call);
std::string encode(Answer answer);
std::string encode(const HeardBurst& burst);

/// The decoders throw InputError. Every choice that they give is a valid one, and every setting is
/// finite. Whether a request is allowed is for the agent's limits to say.
Call decode_call(std::string_view message);
Answer decode_answer(std::string_view message);

std::optional<HeardBurst> decode_burst(std::string_view message);

}  // namespace securend::remote
