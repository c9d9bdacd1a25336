// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/atomic_file.h"
#include "common/input_error.h"

#include <unistd.h>

#include <vector>

namespace securend::apps {

inline IfExists replace_if(bool force) {
    return force ? IfExists::replace : IfExists::refuse;
}

/// Throws InputError before any long work, if `out` could not be written at its end or is one of
/// the `inputs`.
inline IfExists check_output(const std::filesystem::path& out, bool force,
                             const std::vector<std::string>& inputs) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    for (const std::string& input : inputs) {
        if (fs::equivalent(out, input, ignored)) {
            throw InputError(out.string(), 0, "is an input, and --out would overwrite it");
        }
    }
    const fs::path folder = fs::absolute(out, ignored).parent_path();
    if (fs::is_directory(out, ignored) || fs::is_other(out, ignored) ||
        !fs::is_directory(folder, ignored) || ::access(folder.c_str(), W_OK) != 0) {
        throw InputError(out.string(), 0, "is not a file in a folder that you may write to");
    }
    if (!force && fs::exists(out, ignored)) {
        throw InputError(out.string(), 0, "exists already; --force overwrites it");
    }
    return replace_if(force);
}

}  // namespace securend::apps
