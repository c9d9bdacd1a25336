// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// A grid holds the points of a sweep, and docs/sweeps.md has its syntax. Everything here throws
/// InputError.
namespace securend::sweep {

inline constexpr std::size_t kMostPoints = 100'000;

struct Axis {
    /// This is a scenario's dotted key, or one of the short names.
    std::string key;
    std::vector<std::string> values;
};

/// Reads KEY=ITEM,ITEM,... An item is a value, FROM:TO, FROM:TO:STEP or log:FROM:TO:COUNT.
Axis parse_axis(const std::string& text);

/// Gives a dotted key as it is, and a short name in its usual spelling. Any other name gives
/// nothing.
std::optional<std::string> key_named(const std::string& name);

/// Gives the dotted key behind a short name. Any other key comes back as it is.
std::string full_key(const std::string& key);

/// The points are every combination of the axes' values. The last axis changes fastest.
class Grid {
public:
    Grid(scenario::Scenario base, std::vector<Axis> axes);

    std::size_t size() const { return size_; }
    const std::vector<Axis>& axes() const { return axes_; }
    std::vector<std::string> values_at(std::size_t point) const;
    scenario::Scenario scenario_at(std::size_t point) const;

    /// Names a point as in "snr_db = 10, relay_ns = 2".
    std::string name_of(std::size_t point) const;

private:
    scenario::Scenario base_;
    std::vector<Axis> axes_;
    std::size_t size_ = 1;
};

}  // namespace securend::sweep
