// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"

#include <filesystem>

namespace securend::scenario {

/// A link's multipath, from a table of delay_ns, re and im. Throws InputError.
std::vector<air::Tap> read_taps(const std::filesystem::path& path);

}  // namespace securend::scenario
