// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>

namespace securend::apps {

/// From the first call on, Ctrl-C and the polite signals set this flag instead of killing.
const std::atomic<bool>& interruption();

}  // namespace securend::apps
