// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/testbed/host_key.h"

#include <sodium.h>

#include <stdexcept>

namespace securend::controller {

HostKey::HostKey(const protocol::KeySeed& seed) {
    if (sodium_init() < 0 ||
        crypto_box_seed_keypair(public_key_.data(), secret_.data(), seed.data()) != 0) {
        throw std::runtime_error("libsodium cannot make a key");
    }
}

HostKey::~HostKey() {
    sodium_memzero(secret_.data(), secret_.size());
}

protocol::SigningKey HostKey::derive_signing_key(std::string_view purpose) const {
    protocol::KeySeed seed{};
    crypto_generichash(seed.data(), seed.size(),
                       reinterpret_cast<const unsigned char*>(purpose.data()), purpose.size(),
                       secret_.data(), secret_.size());
    protocol::SigningKey key(seed);
    sodium_memzero(seed.data(), seed.size());
    return key;
}

}  // namespace securend::controller
