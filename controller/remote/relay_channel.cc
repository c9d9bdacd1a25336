// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/relay_channel.h"

namespace securend::remote {

std::unique_ptr<RelayChannel> RelayChannel::listen(NetworkAddress address, const HostKey& own,
                                                   const HostPublicKey& other,
                                                   const TakeBurst& take) {
    constexpr int kPorts = 16;
    auto channel = std::make_unique<RelayChannel>();
    for (int tried = 1; !channel->wire_; ++tried, ++address.port) {
        try {
            channel->wire_ = Wire::listen(address, own, {other}, channel->handlers(take, true));
        } catch (const std::runtime_error&) {
            if (address.port == 0 || address.port == UINT16_MAX || tried == kPorts) {
                throw;
            }
        }
    }
    return channel;
}

std::unique_ptr<RelayChannel> RelayChannel::connect(const NetworkAddress& address,
                                                    const HostKey& own, const HostPublicKey& other,
                                                    const TakeBurst& take) {
    auto channel = std::make_unique<RelayChannel>();
    channel->wire_ = Wire::connect(address, own, other, channel->handlers(take, false));
    std::unique_lock lock(channel->mutex_);
    if (!channel->answered_.wait_for(lock, std::chrono::seconds(5),
                                     [&] { return channel->connection_.has_value(); })) {
        throw std::runtime_error(address.text() + " does not answer");
    }
    return channel;
}

void RelayChannel::send(const HeardBurst& burst) {
    std::unique_lock lock(mutex_);
    const std::optional<std::string> connection = connection_;
    lock.unlock();
    if (connection) {
        wire_->send(encode(burst), *connection);
    }
}

Wire::Handlers RelayChannel::handlers(const TakeBurst& take, bool is_listener) {
    // An empty message is a greeting. Greetings are repeated, so that the listener learns of a new
    // connection.
    Wire::Handlers handlers{
        [this, take, is_listener](Wire& wire, const Wire::Peer& peer, std::string_view message) {
            std::unique_lock lock(mutex_);
            connection_ = peer.connection;
            answered_.notify_all();
            lock.unlock();
            if (const std::optional<HeardBurst> burst = decode_burst(message)) {
                take(*burst);
            } else if (is_listener && message.empty()) {
                wire.send("", peer.connection);
            }
        }};
    if (!is_listener) {
        handlers.on_tick = [](Wire& wire) { wire.send("", ""); };
    }
    return handlers;
}

}  // namespace securend::remote
