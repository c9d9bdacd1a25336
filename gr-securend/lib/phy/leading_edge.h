// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/cir.h"

namespace securend::phy {

/// Finds the start of a CIR whose paths run into each other, as in a room. The true start precedes
/// the result with a probability of 98.8%, so that what error there is falls on the late side. The
/// start is sought from kEarliestDelay on.
Delay leading_edge(const Cir& cir);

/// Makes the tables that leading_edge() would otherwise make on its first call.
void prepare_leading_edge();

}  // namespace securend::phy
