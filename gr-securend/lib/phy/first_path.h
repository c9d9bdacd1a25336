// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"
#include "phy/settings.h"

#include <optional>

namespace securend::phy {

/// The stretch of the channel's response in which the first path is placed.
inline constexpr Index kResponseSamples = 64;
/// How much of it lies before the first lag that passed the path threshold.
inline constexpr Index kResponseLead = 16;

struct FirstPath {
    /// From the start of the response.
    double delay_samples = 0.0;
    double sigma_samples = 0.0;
};

/// Places the first path between samples. `noise` is what the response leaves unexplained of the
/// ranging field.
std::optional<FirstPath> locate_first_path(SampleSpan response, SampleSpan noise,
                                           const ReceiverSettings& settings);

}  // namespace securend::phy
