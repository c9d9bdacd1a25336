// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/support/target.h"

#include <cstdint>

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name for it.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    securend::fuzz::one_input({reinterpret_cast<const char*>(data), size});
    return 0;
}
