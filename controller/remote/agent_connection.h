// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/messages.h"
#include "controller/remote/wire.h"

#include <condition_variable>
#include <mutex>

namespace securend::remote {

/// The agent cannot be reached, has dropped this controller, or cannot go on.
struct AgentLost : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A controller's side of one session with an agent. It keeps the session alive from a thread of
/// its own, and repeats a request until it is answered.
class AgentConnection {
public:
    AgentConnection(const NetworkAddress& address, const HostKey& own, const HostPublicKey& agent);

    /// Whether the agent answers, and could take an Open.
    bool is_free();

    /// Whether it has been silent for so long that a new connection is the better bet.
    bool is_silent();

    /// Sends one request. Call `receive` before sending the next.
    void send(site::Request request);

    /// Throws controller::RadioError for a radio's failure, and AgentLost.
    site::Reply receive();

private:
    using Clock = std::chrono::steady_clock;

    void take_message(std::string_view message);
    void keep_alive(Wire& wire);
    bool has_lapsed() const;
    std::string why_silent() const;

    const std::uint64_t session_;
    const Clock::time_point made_at_ = Clock::now();

    std::mutex mutex_;
    std::condition_variable changed_;
    std::uint64_t answered_ = 0;
    /// The call that awaits its answer, if any.
    std::string pending_;
    Clock::time_point asked_at_;
    Clock::time_point sent_at_;
    Clock::time_point pinged_at_;
    std::optional<Clock::time_point> heard_at_;
    Answer::Standing standing_ = Answer::Standing::serving_another;
    std::optional<Answer> answer_;
    std::optional<Wire::Event> refusal_;
    std::optional<std::string> loss_;
    /// The wire is declared last, so that its thread ends before the other members do.
    std::unique_ptr<Wire> wire_;
};

}  // namespace securend::remote
