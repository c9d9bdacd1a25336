// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"

/// Each of these is in the file of its name.
namespace securend::apps {}  // namespace securend::apps
