// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/live_air.h"
#include "air/socket.h"

#include <atomic>
#include <list>
#include <thread>

namespace securend::air {

/// Serves an air's radios to other processes, on threads of its own.
class Server {
public:
    enum class Lifetime { until_destroyed, until_all_have_left };

    /// Throws as Listener does.
    Server(std::shared_ptr<LiveAir> air, const std::string& name, Lifetime lifetime);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server();

    bool has_ended() const { return has_ended_; }

private:
    class Session;

    void supervise();
    /// Waits until a socket stirs, and deals with it. Returns false once told to stop.
    bool serve_once(std::list<Session>& sessions);

    std::shared_ptr<LiveAir> air_;
    std::optional<Listener> listener_;
    Lifetime lifetime_;
    bool was_greeted_ = false;
    std::atomic<bool> has_ended_ = false;
    /// Shutting the first end stops the supervisor.
    std::pair<Descriptor, Descriptor> stop_ = stream_pair();
    std::jthread supervisor_;
};

}  // namespace securend::air
