// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

/// A search for the relay that shortens a distance most. Gains are in samples, against a relay that
/// only forwards, and every one is measured by the nodes' own receiver, burst by burst.
namespace securend::testing {

struct Defence {
    double sample_rate_hz = 25e6;
    bool realistic = true;
    bool check_shape = false;
    std::string model = "x310";
};

/// A relay's attack, and its `gain_db`.
struct Assault {
    scenario::Attack attack;
    double gain_db = 0.0;

    /// The words for `--set` that give a scenario's first relay this attack.
    std::vector<std::string> settings() const;
};

struct Gains {
    std::size_t frames = 0;
    /// The gains of the frames that were accepted, the largest first.
    std::vector<double> samples;
    /// The best gain of any frame, less a price for each decibel that a frame's shape score is
    /// over the threshold. Unlike a count of accepts, it tells a search which way to go.
    double promise = -1e9;

    /// The gain that a tenth of all frames reach undetected, if that many are accepted.
    std::optional<double> reached() const;
};

/// The nodes of leading-edge.toml, calibrated, with a relay on their dead link.
class Arena {
public:
    explicit Arena(const Defence& defence, std::size_t measurements = 100);

    const Defence& defence() const { return defence_; }

    /// Each `batch` has noise and nonces of its own.
    Gains measure(const Assault& assault, std::size_t frames, std::uint64_t batch) const;

    /// How many of these decisions of `cr-tl` accept a relay whose delay is `hidden_samples`.
    std::size_t false_accepts(const Assault& assault, double hidden_samples, std::size_t decisions,
                              std::uint64_t batch) const;

private:
    scenario::Scenario under(const Assault& assault, std::size_t decisions) const;

    Defence defence_;
    scenario::Scenario scenario_;
    calibration::RadioCalibration calibration_;
};

/// A candidate of the search, with each of its parameters scaled to lie from 0 to 1.
using Genome = std::array<double, 7>;

/// The relay has 60 dB of SNR, and sends at most 20 dB more than an honest link would deliver.
Assault assault_of(const Genome& genome, scenario::Tactic tactic, const Defence& defence);

/// Differential evolution, which starts from `hints` and from random candidates. It uses only
/// batches below 100, so that the winner can be measured on noise that it was not chosen on.
Genome search(const Arena& arena, scenario::Tactic tactic, std::vector<Genome> hints,
              std::size_t generations, std::uint64_t seed);

}  // namespace securend::testing
