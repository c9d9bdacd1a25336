// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

namespace securend::testing {

/// A calibration that found no error at all, so that a guarantee follows from geometry alone.
inline calibration::RadioCalibration exact_calibration(const scenario::Scenario& scenario) {
    return {.virtual_radios = true,
            .ranging_chips = scenario.radio.waveform.ranging_chips,
            .methods = {{"one-way", {}}, {"two-way", {}}, {"double-sided", {}}},
            .propagation_speed_m_s = scenario.policy().propagation_speed_m_s};
}

}  // namespace securend::testing
