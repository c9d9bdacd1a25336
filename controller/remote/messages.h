// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/radio_error.h"
#include "controller/testbed/site.h"

/// What controllers, agents and relay ends send each other. docs/hosts.md has the rules.
namespace securend::remote {

namespace site = controller::site;

/// Both sides must have the same.
inline constexpr std::uint64_t kMessageVersion = 1;

/// From a controller. Without a request it is a sign of life.
struct Call {
    /// Drawn by the controller for one opening of the agent's radios.
    std::uint64_t session = 0;
    /// Of the request, from 1; or of the last one that was answered. A request that comes again is
    /// answered again, and carried out once.
    std::uint64_t number = 0;
    std::optional<site::Request> request;
};

struct Answer {
    enum class Standing { serving_you, serving_another, free };

    /// Of the call.
    std::uint64_t session = 0;
    std::uint64_t number = 0;
    Standing standing = Standing::free;
    std::optional<site::Reply> reply;
    /// In place of a reply. It names no radio if the request itself was at fault.
    std::optional<controller::RadioFailure> failure;
};

/// What one end of a relay heard.
struct HeardBurst {
    /// From 1.
    std::uint64_t number = 0;
    /// Of its first sample.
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

/// They throw InputError. Every number that they give is finite, and every choice is one of its
/// kind. Whether a request is allowed is for the agent's limits to say.
Call decode_call(std::string_view message);
Answer decode_answer(std::string_view message);

std::optional<HeardBurst> decode_burst(std::string_view message);

}  // namespace securend::remote
