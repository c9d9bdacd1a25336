// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

/// Keys, signatures and randomness, all of them libsodium's.
namespace securend::protocol {

using PublicKey = std::array<std::uint8_t, 32>;
using Signature = std::array<std::uint8_t, 64>;
using KeySeed = std::array<std::uint8_t, 32>;

/// A node's name as it goes on the air.
using NodeId = std::array<std::uint8_t, 8>;

NodeId id_of(std::string_view name);

class Entropy {
public:
    /// The operating system's randomness.
    Entropy() = default;

    /// A repeatable stream, and so a predictable one: for virtual radios only.
    static Entropy seeded(std::uint64_t seed, std::string_view purpose);

    template <typename Bytes>
    Bytes draw() {
        Bytes bytes{};
        fill(bytes);
        return bytes;
    }

private:
    void fill(std::span<std::uint8_t> bytes);

    std::optional<KeySeed> state_;
};

/// An Ed25519 private key, wiped from memory when it goes.
class SigningKey {
public:
    explicit SigningKey(const KeySeed& seed);
    SigningKey(const SigningKey&) = default;
    SigningKey& operator=(const SigningKey&) = default;
    ~SigningKey();

    const PublicKey& public_key() const { return public_key_; }
    Signature sign(std::span<const std::uint8_t> message) const;

private:
    PublicKey public_key_{};
    std::array<std::uint8_t, 64> secret_{};
};

bool verify(const PublicKey& key, std::span<const std::uint8_t> message,
            const Signature& signature);

std::string to_hex(std::span<const std::uint8_t> bytes);

/// False unless `hex` fills `bytes` exactly.
bool from_hex(std::string_view hex, std::span<std::uint8_t> bytes);

}  // namespace securend::protocol
