// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "phy/burst.h"
#include "phy/front_end.h"
#include "phy/settings.h"

#include <optional>

namespace securend::phy {

/// The level that |correlation|² over received energy passes with at most `probability`, in any of
/// `tests` tries, if the chips are unknown to whoever made the signal. See gr-securend/README.md.
double path_threshold(double probability, double tests);

/// Times a decoded frame on its ranging field. It gives nothing if no path stands out there.
/// `cfo_rad` is the CFO that the training chips show, in radians a sample.
std::optional<Reception> time_frame(const Burst& burst, Frame frame, double cfo_rad,
                                    const ReceiverSettings& settings, const FrontEnds& front_ends);

}  // namespace securend::phy
