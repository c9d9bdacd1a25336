// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/paper/setting_draw.h"

/// The hunt for a setting that is guaranteed and fooled. docs/figures.md describes it.
namespace securend::testing {

struct SettingResult {
    /// A relay carried a timed frame over a link that was down, and the exchange was completed.
    bool attacked = false;
    bool fooled = false;
    /// How far over its limit such an exchange read, as a share of the errors and the allowance
    /// that the guarantee counts. An attack that gains nothing leaves 1 or more, and 0 is a false
    /// accept.
    std::optional<double> margin;
};

/// Simulates one exchange, or one beacon each way. Each `batch` has noise and nonces of its own.
SettingResult simulate(const DrawnSetting& setting, std::uint64_t batch);

struct Census {
    std::size_t settings = 0;
    std::size_t guaranteed = 0;
    /// Those guaranteed that were attacked, in all and by what they hold. One may hold several
    /// things.
    std::size_t attacked = 0;
    std::map<std::string, std::size_t> attacked_with;
    /// Those guaranteed that were fooled.
    std::size_t fooled = 0;
    /// The least margin, for relays that only forward and for those that reshape.
    std::array<double, 2> least_margins{HUGE_VAL, HUGE_VAL};

    /// The settings that were also run in full and audited, whether guaranteed or not.
    std::size_t audited = 0;
    /// Those without a guarantee in which ND1 was violated, by the first assumption that failed.
    std::map<std::string, std::size_t> fooled_unguaranteed;
    /// The findings that no assumption explains.
    std::size_t unexplained = 0;
    /// The first things that should not have happened, with their scenarios.
    std::string complaints;
};

/// Draws the settings with these numbers. A number always gives the same one.
Census run_random_settings(SettingDrawer& drawer, std::uint64_t first, std::size_t count,
                           std::size_t audit_every);

/// Climbs from the settings with these numbers towards a false accept, `steps` changes each, and
/// never leaves the settings that are guaranteed.
Census optimise_settings(SettingDrawer& drawer, std::uint64_t first, std::size_t climbs,
                         std::size_t steps);

}  // namespace securend::testing
