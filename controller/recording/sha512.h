// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sodium/crypto_hash_sha512.h>

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace securend::recording {

class Sha512 {
public:
    Sha512() { crypto_hash_sha512_init(&state_); }

    void add(std::string_view bytes);

    /// Of all that was added so far.
    std::string hex() const;

private:
    crypto_hash_sha512_state state_{};
};

void read_in_blocks(const std::filesystem::path& path,
                    const std::function<void(std::string_view)>& take);

std::string sha512_of_file(const std::filesystem::path& path);

}  // namespace securend::recording
