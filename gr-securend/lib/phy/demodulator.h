// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/burst.h"
#include "phy/frame_format.h"

namespace securend::phy {

/// Estimates the carrier frequency offset (CFO) from all the training chips, in radians a sample.
double training_cfo(const Burst& burst);

/// Returns the body's coded bits, equalised and weighted by how far each can be trusted. A positive
/// value means 0.
std::vector<float> demodulate_body(const Burst& burst, const Layout& layout, double cfo_rad);

}  // namespace securend::phy
