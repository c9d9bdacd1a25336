// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/recording/sha512.h"

#include <sodium/utils.h>

#include <array>
#include <fstream>

namespace securend::recording {

void Sha512::add(std::string_view bytes) {
    crypto_hash_sha512_update(&state_, reinterpret_cast<const unsigned char*>(bytes.data()),
                              bytes.size());
}

std::string Sha512::hex() const {
    crypto_hash_sha512_state state = state_;
    std::array<unsigned char, crypto_hash_sha512_BYTES> digest{};
    crypto_hash_sha512_final(&state, digest.data());
    std::array<char, 2 * crypto_hash_sha512_BYTES + 1> text{};
    return sodium_bin2hex(text.data(), text.size(), digest.data(), digest.size());
}

void read_in_blocks(const std::filesystem::path& path,
                    const std::function<void(std::string_view)>& take) {
    std::ifstream file(path, std::ios::binary);
    std::string block(std::size_t{1} << 16U, '\0');
    while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
        take({block.data(), static_cast<std::size_t>(file.gcount())});
    }
}

std::string sha512_of_file(const std::filesystem::path& path) {
    Sha512 hash;
    read_in_blocks(path, [&](std::string_view block) { hash.add(block); });
    return hash.hex();
}

}  // namespace securend::recording
