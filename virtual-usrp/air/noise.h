// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/random_key.h"
#include "air/units.h"

#include <cstdint>

namespace securend::air {

/// Adds circular white Gaussian noise of power `rms` squared to kTile samples. The noise is a
/// function of `key` and `tile` alone.
void add_noise(RandomKey key, std::uint64_t tile, float rms, Sample* samples);

/// Gives a continuous random function of `position`, with zero mean and unit variance, that forgets
/// its past within two units.
double wander(RandomKey key, double position);

}  // namespace securend::air
