// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/support/files.h"

namespace securend::air::test {

/// Keeps a test's airs apart from all others. Make it before any thread.
struct PrivateAirs {
    PrivateAirs() {
        setenv("XDG_RUNTIME_DIR", runtime.path().c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
    }

    testing::ScratchFolder runtime;
};

}  // namespace securend::air::test
