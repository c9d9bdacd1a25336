// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/crypto.h"

namespace securend::controller {

using HostPublicKey = std::array<std::uint8_t, 32>;

/// The Curve25519 key by which a controller or an agent is known, wiped from memory when it goes.
class HostKey {
public:
    explicit HostKey(const protocol::KeySeed& seed);
    HostKey(const HostKey&) = default;
    HostKey& operator=(const HostKey&) = default;
    ~HostKey();

    static HostKey make_fresh() { return HostKey(protocol::Entropy().draw<protocol::KeySeed>()); }

    const HostPublicKey& public_key() const { return public_key_; }
    std::span<const std::uint8_t> secret() const { return secret_; }

    /// Derives a key that is the same for the same `purpose`, and that nobody else can derive.
    protocol::SigningKey derive_signing_key(std::string_view purpose) const;

private:
    HostPublicKey public_key_{};
    std::array<std::uint8_t, 32> secret_{};
};

}  // namespace securend::controller
