// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/testbed.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace securend::gui {

/// This describes what a radio received in one round.
struct Spectrum {
    /// Each bin holds a power relative to full scale, from the lowest frequency up.
    std::vector<double> loudest_db;
    std::vector<double> quietest_db;
    double loudest_level_db = 0.0;
    double quietest_level_db = 0.0;
    bool clipped = false;
};

struct RadioState {
    std::string name;
    calibration::RadioSetting setting;
    /// A relay's radio has no status, and neither has any radio of a run that was killed.
    std::optional<controller::StationStatus> status;
    /// If a fault is still going on, this is its reason.
    std::optional<std::string> trouble;
    /// An opened run has no spectrum.
    std::optional<Spectrum> spectrum;
};

}  // namespace securend::gui
