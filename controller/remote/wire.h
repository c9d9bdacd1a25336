// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/network_address.h"
#include "controller/testbed/host_key.h"

#include <functional>
#include <memory>
#include <set>

namespace securend::remote {

using controller::HostKey;
using controller::HostPublicKey;

/// A larger message ends its connection before it is read.
inline constexpr std::size_t kMostMessageBytes = std::size_t{4} << 20U;

/// A ZeroMQ socket over TCP with CURVE, and a thread that serves it. Every message that it hands
/// on comes from a known key, whole and unchanged.
class Wire {
public:
    /// A listening wire tells its connections apart, and knows who made each.
    struct Peer {
        std::string connection;
        HostPublicKey key{};
        std::string address;
    };

    enum class Event {
        /// The key of the side that connected is not on the listener's list.
        key_refused,
        /// The other side speaks no CURVE, or one side has a wrong key for the listener.
        handshake_failed,
        disconnected,
    };

    /// The handlers run on the wire's thread, and must neither throw nor block.
    struct Handlers {
        std::function<void(Wire&, const Peer&, std::string_view)> on_message;
        /// `detail` is the address of a refused key.
        std::function<void(Event, const std::string& detail)> on_event = [](auto&&...) {};
        /// This one is called about every 50 ms, however busy the socket is.
        std::function<void(Wire&)> on_tick = [](Wire&) {};
    };

    /// With port 0, the system picks any free one. It throws std::runtime_error if it cannot
    /// listen.
    static std::unique_ptr<Wire> listen(const NetworkAddress& address, const HostKey& own,
                                        std::set<HostPublicKey> allowed, Handlers handlers);

    /// Returns at once, and connects again whenever the connection breaks.
    static std::unique_ptr<Wire> connect(const NetworkAddress& address, const HostKey& own,
                                         const HostPublicKey& listener, Handlers handlers);

    virtual ~Wire() = default;

    /// Any thread may call it. It never waits: what cannot be queued is dropped. A listening wire
    /// needs the `connection` of a peer.
    virtual void send(std::string message, const std::string& connection) = 0;

    virtual std::uint16_t port() const = 0;
};

}  // namespace securend::remote
