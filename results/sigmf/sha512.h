// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace securend::recording {

void read_in_blocks(const std::filesystem::path& path,
                    const std::function<void(std::string_view)>& take);

/// Gives the hash in hex.
std::string sha512_of_file(const std::filesystem::path& path);

}  // namespace securend::recording
