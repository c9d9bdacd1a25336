// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/schedule.h"

namespace securend::controller {

struct CalibrationPairs {
    /// Each pair is listed in both orders.
    std::set<Schedule::Pair> pairs;
    std::vector<std::string> notes;
};

/// The pairs whose path is as the scenario states it, and enough of them to fix the delay between
/// any two radios. Where there are cables, they are the only paths.
///
/// Whatever lengthens a path now would shorten every later range. So this throws InputError if a
/// relay is on, and if the pairs that are left without the blocked ones are too few.
CalibrationPairs pairs_to_measure(const scenario::Scenario& bench);

}  // namespace securend::controller
