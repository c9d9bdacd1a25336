// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/limits.h"
#include "controller/remote/wire.h"
#include "controller/testbed/keys.h"

#include <atomic>
#include <condition_variable>
#include <mutex>

namespace securend::remote {

/// The agent's owner chooses all of these settings. A controller changes none of them.
struct AgentSettings {
    NetworkAddress address;
    HostKey key;
    controller::KnownHosts controllers;
    Limits limits;
    /// The keys are listed under the names of their nodes.
    std::map<std::string, protocol::SigningKey> node_keys;
    std::string gpsd_address;
    /// With 0, the system picks any free port.
    std::uint16_t relay_port = 0;
};

/// Lends the radios of this host to one controller at a time, for as long as it hears from it.
///
/// The wire's thread takes calls and watches for silence. The thread in `serve` carries requests
/// out, so one that hangs cannot keep the radios transmitting.
class Agent {
public:
    using Log = std::function<void(const std::string&)>;

    /// Listens at once. Throws std::runtime_error if it cannot.
    Agent(AgentSettings settings, site::MakeSite make_site, Log log);

    std::uint16_t port() const { return wire_->port(); }

    /// Returns when `stop` is set, with the radios closed.
    void serve(const std::atomic<bool>& stop);

private:
    using Clock = std::chrono::steady_clock;

    struct Session {
        std::uint64_t id = 0;
        Wire::Peer peer;
        Clock::time_point heard_at;
        /// These are the numbers of the last request that was taken, and of the last that was
        /// answered.
        std::uint64_t taken = 0;
        std::uint64_t answered = 0;
        std::optional<site::Request> waiting;
        std::string last_answer;
        /// A burst may be queued at most this long before it leaves.
        double longest_lead_s = 0.0;
        bool is_over = false;
    };

    void take_message(Wire& wire, const Wire::Peer& peer, std::string_view message);
    void take_call(Wire& wire, const Wire::Peer& peer, Call call);
    void note_event(Wire::Event event, const std::string& address);
    void watch_for_silence();
    void end_session(const std::string& cause);
    void say(const std::string& line);

    void answer(const site::Request& request);
    site::Reply carry_out(const site::Request& request);
    site::HostResources resources_for(const site::Open& open) const;
    void close_radios();

    const AgentSettings settings_;
    site::MakeSite make_site_;
    Log log_;

    std::mutex mutex_;
    std::condition_variable changed_;
    std::optional<Session> session_;
    /// Only the serving thread replaces it.
    std::unique_ptr<site::Site> site_;
    std::map<std::string, Clock::time_point> said_at_;
    /// The wire is declared last, so that its thread ends before the other members do.
    std::unique_ptr<Wire> wire_;
};

}  // namespace securend::remote
