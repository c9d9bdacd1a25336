// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace securend {

/// Throws std::invalid_argument for a setting that is out of range or not a number.
template <typename Number>
void require_within(const char* name, Number value, Number least, Number most) {
    if (value >= least && value <= most) {
        return;
    }
    std::ostringstream text;
    text << name << " is " << value << ", but must be from " << least << " to " << most;
    throw std::invalid_argument(text.str());
}

}  // namespace securend
