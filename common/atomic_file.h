// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <filesystem>
#include <string_view>

namespace securend {

enum class IfExists { refuse, replace };
enum class Readers { everyone, owner };

/// Writes a whole file or none of it. It throws InputError when `refuse` meets an existing file,
/// `path` is a pipe or a device, or the folder is missing, and std::system_error when the disk
/// fails.
void write_file_atomically(const std::filesystem::path& path, std::string_view content,
                           IfExists if_exists, Readers readers = Readers::everyone);

}  // namespace securend
