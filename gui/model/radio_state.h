// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_setting.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace securend::gui {

/// What a radio received in one round.
struct Spectrum {
    /// Power in each bin, from the lowest frequency up, relative to full scale.
    std::vector<double> loudest_db;
    std::vector<double> quietest_db;
    double loudest_level_db = 0.0;
    double quietest_level_db = 0.0;
    bool clipped = false;
};

struct RadioCounters {
    std::uint64_t sent = 0;
    std::uint64_t detected = 0;
    std::uint64_t decoded = 0;
    std::uint64_t bad_signatures = 0;
    std::uint64_t late = 0;
    std::uint64_t underflows = 0;
    std::uint64_t overflows = 0;
    std::uint64_t time_jumps = 0;
};

struct RadioState {
    std::string name;
    calibration::RadioSetting setting;
    /// Nothing for a relay's radio, and for a run that ended before it could write them.
    std::optional<RadioCounters> counters;
    /// The reason of a fault that is still going on.
    std::optional<std::string> trouble;
    /// Nothing in an opened run.
    std::optional<Spectrum> spectrum;
};

}  // namespace securend::gui
