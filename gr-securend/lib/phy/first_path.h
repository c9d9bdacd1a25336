// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/cir.h"

namespace securend::phy {

struct FirstPath {
    Delay delay;
    /// The imaginary part of the delay of the correlation's peak.
    double tilt_samples = 0.0;
};

/// Times the first path of a CIR that was measured with `chips` chips, through radios whose gain in
/// each bin is `front_end`.
///
/// A lone path is timed by the correlation's peak, a path with copies well behind it by a fit that
/// ignores them, and a room by its leading edge. The three are blended by the shape of the channel
/// alone, so the time neither jumps nor follows the SNR. docs/receiver.md has the reasons.
FirstPath time_first_path(const Cir& channel, const Spectrum& front_end, Index chips);

/// Makes the tables that time_first_path() would otherwise make on its first call.
void prepare_first_path();

}  // namespace securend::phy
