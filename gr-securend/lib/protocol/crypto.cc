// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/crypto.h"

#include <sodium.h>

#include <algorithm>
#include <stdexcept>

namespace securend::protocol {
namespace {

void start_sodium() {
    static const bool started = sodium_init() >= 0;
    if (!started) {
        throw std::runtime_error("libsodium cannot start");
    }
}

KeySeed hash_of_text(std::string_view text) {
    return hash_of({reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
}

}  // namespace

std::array<std::uint8_t, 32> hash_of(std::span<const std::uint8_t> bytes) {
    start_sodium();
    std::array<std::uint8_t, 32> hash{};
    crypto_generichash(hash.data(), hash.size(), bytes.data(), bytes.size(), nullptr, 0);
    return hash;
}

NodeId id_of(std::string_view name) {
    NodeId id{};
    std::copy_n(hash_of_text(name).begin(), id.size(), id.begin());
    return id;
}

Entropy Entropy::seeded(std::uint64_t seed, std::string_view purpose) {
    Entropy entropy;
    entropy.state_ = hash_of_text(std::to_string(seed) + "/" + std::string(purpose));
    return entropy;
}

void Entropy::fill(std::span<std::uint8_t> bytes) {
    start_sodium();
    if (!state_) {
        randombytes_buf(bytes.data(), bytes.size());
        return;
    }
    randombytes_buf_deterministic(bytes.data(), bytes.size(), state_->data());
    sodium_increment(state_->data(), state_->size());
}

SigningKey::SigningKey(const KeySeed& seed) {
    start_sodium();
    crypto_sign_seed_keypair(public_key_.data(), secret_.data(), seed.data());
}

SigningKey::~SigningKey() {
    sodium_memzero(secret_.data(), secret_.size());
}

Signature SigningKey::sign(std::span<const std::uint8_t> message) const {
    Signature signature{};
    crypto_sign_detached(signature.data(), nullptr, message.data(), message.size(), secret_.data());
    return signature;
}

bool verify(const PublicKey& key, std::span<const std::uint8_t> message,
            const Signature& signature) {
    start_sodium();
    return crypto_sign_verify_detached(signature.data(), message.data(), message.size(),
                                       key.data()) == 0;
}

std::string to_hex(std::span<const std::uint8_t> bytes) {
    std::string hex(2 * bytes.size(), '\0');
    sodium_bin2hex(hex.data(), hex.size() + 1, bytes.data(), bytes.size());
    return hex;
}

bool from_hex(std::string_view hex, std::span<std::uint8_t> bytes) {
    return hex.size() == 2 * bytes.size() &&
           sodium_hex2bin(bytes.data(), bytes.size(), hex.data(), hex.size(), nullptr, nullptr,
                          nullptr) == 0;
}

}  // namespace securend::protocol
