// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/messages.h"
#include "controller/remote/wire.h"

#include <condition_variable>
#include <mutex>

namespace securend::remote {

using TakeBurst = std::function<void(const HeardBurst&)>;

/// The paper's adversary channel: the connection between the two ends of an `sdr` relay. It has
/// keys of its own, and no controller in between.
class RelayChannel {
public:
    /// Takes the first free port of sixteen, or any if the port is 0. Throws std::runtime_error.
    static std::unique_ptr<RelayChannel> listen(NetworkAddress address, const HostKey& own,
                                                const HostPublicKey& other, const TakeBurst& take);

    /// Returns once the other end has answered. Throws std::runtime_error if it does not.
    static std::unique_ptr<RelayChannel> connect(const NetworkAddress& address, const HostKey& own,
                                                 const HostPublicKey& other, const TakeBurst& take);

    void send(const HeardBurst& burst);
    std::uint16_t port() const { return wire_->port(); }

private:
    Wire::Handlers handlers(const TakeBurst& take, bool is_listener);

    std::mutex mutex_;
    std::condition_variable answered_;
    /// This is set once the other end has been heard.
    std::optional<std::string> connection_;
    /// The wire is declared last, so that its thread ends before the other members do.
    std::unique_ptr<Wire> wire_;
};

}  // namespace securend::remote
