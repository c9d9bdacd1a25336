// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/burst.h"
#include "phy/frame_format.h"

namespace securend::phy {

/// The carrier offset, in radians a sample, from all the training chips.
double training_carrier(const Burst& burst);

/// The body's coded bits, equalised and weighted by how far each can be trusted. Positive is 0.
std::vector<float> demodulate_body(const Burst& burst, const Layout& layout, double carrier);

}  // namespace securend::phy
