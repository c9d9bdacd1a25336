// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

/// All keys, signatures and randomness come from libsodium.
namespace securend::protocol {

using PublicKey = std::array<std::uint8_t, 32>;
using Signature = std::array<std::uint8_t, 64>;
using KeySeed = std::array<std::uint8_t, 32>;

/// On the air, a node is known by the first bytes of the hash of its name.
using NodeId = std::array<std::uint8_t, 8>;

NodeId id_of(std::string_view name);

/// Returns the BLAKE2b-256 hash.
std::array<std::uint8_t, 32> hash_of(std::span<const std::uint8_t> bytes);

class Entropy {
public:
    /// By default, the bytes come from the operating system.
    Entropy() = default;

    /// Makes a stream that repeats. It can be predicted, so it is for virtual radios only.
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

/// This is an Ed25519 private key. Its destructor wipes it from memory.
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

/// Returns false unless `hex` fills `bytes` exactly.
bool from_hex(std::string_view hex, std::span<std::uint8_t> bytes);

}  // namespace securend::protocol
