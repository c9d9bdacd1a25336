// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/sigmf/sha512.h"

#include <sodium/crypto_hash_sha512.h>
#include <sodium/utils.h>

#include <array>
#include <fstream>

namespace securend::recording {

void read_in_blocks(const std::filesystem::path& path,
                    const std::function<void(std::string_view)>& take) {
    std::ifstream file(path, std::ios::binary);
    std::string block(std::size_t{1} << 16U, '\0');
    while (file.read(block.data(), std::ssize(block)).gcount() > 0) {
        take({block.data(), static_cast<std::size_t>(file.gcount())});
    }
}

std::string sha512_of_file(const std::filesystem::path& path) {
    crypto_hash_sha512_state state{};
    crypto_hash_sha512_init(&state);
    read_in_blocks(path, [&](std::string_view block) {
        crypto_hash_sha512_update(&state, reinterpret_cast<const unsigned char*>(block.data()),
                                  block.size());
    });
    std::array<unsigned char, crypto_hash_sha512_BYTES> digest{};
    crypto_hash_sha512_final(&state, digest.data());
    std::array<char, 2 * crypto_hash_sha512_BYTES + 1> text{};
    return sodium_bin2hex(text.data(), text.size(), digest.data(), digest.size());
}

}  // namespace securend::recording
