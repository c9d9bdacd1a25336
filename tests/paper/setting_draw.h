// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "tests/support/files.h"

#include <map>
#include <random>

/// Settings drawn at random, most of them at the edge of what `check` guarantees.
namespace securend::testing {

/// The numbers from 0 to 1 that decide a setting. Each has a name, so that a search can change one
/// and leave the meaning of all the others as it was.
class Genes {
public:
    /// A seed always gives the same numbers, with any standard library.
    explicit Genes(std::uint64_t seed) : seed_(seed) {}

    double between(const std::string& name, double low, double high);
    double log_between(const std::string& name, double low, double high);
    bool chance(const std::string& name, double probability);
    std::size_t below(const std::string& name, std::size_t count);
    scenario::Position near(const std::string& name, scenario::Position centre_m, double reach_m);

    /// A copy in which a few of the numbers that have been asked for are moved.
    Genes mutated(std::mt19937_64& random) const;

private:
    std::uint64_t seed_;
    std::map<std::string, double> values_;
};

/// A link that is down for some frames of an exchange, and up for the others.
struct LinkChange {
    /// For the challenge, the response and the final frame.
    /// In a group round they are the pair's four frames, in the order in which they leave.
    std::array<bool, 4> is_down{};
    /// The relays fall silent while the link is up.
    bool relays_pause = false;
};

/// Alice verifies Bob once.
struct DrawnSetting {
    /// With a `change`, this is how things stand while the link is down.
    scenario::Scenario scenario;
    std::optional<LinkChange> change;
    const std::optional<calibration::RadioCalibration>* calibration = nullptr;
    controller::Guarantee guarantee;
    /// The round decides who opens a group round, and with that the frames' weights.
    std::uint64_t round = 1;

    bool is_guaranteed() const;
};

/// Keeps the benches that it has calibrated, and the taps file of the latest setting.
class SettingDrawer {
public:
    /// With `in_groups`, every setting is a group round, in which Carol takes part too.
    explicit SettingDrawer(std::size_t measurements, bool in_groups = false)
        : measurements_(measurements), in_groups_(in_groups) {}

    DrawnSetting draw(Genes& genes);

private:
    std::size_t measurements_;
    bool in_groups_;
    std::map<std::size_t, std::optional<calibration::RadioCalibration>> calibrations_;
    ScratchFolder folder_;
};

}  // namespace securend::testing
