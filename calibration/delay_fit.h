// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <vector>

/// The radios' hardware delays, by least squares.
namespace securend::calibration {

enum class Way {
    one_way,  ///< Sees tx[from] + rx[to]. Clock offsets are absorbed: nothing can separate them.
    two_way,  ///< Sees half the sum of both radios' tx + rx, whichever of them is `from`.
};

struct DelayObservation {
    Way way = Way::two_way;
    std::size_t from = 0;  ///< Indices into the radios' names.
    std::size_t to = 0;
    double excess_ns = 0;  ///< Measured minus geometric time of flight.
};

struct DelayEstimate {
    double value_ns = 0;
    /// Infinite when the value is not determined, or when nothing shows the noise.
    double standard_error_ns = 0;
    /// False when other values would fit the data equally well.
    bool determined = false;
};

struct RadioDelays {
    /// The smallest (minimum-norm) delays that fit. Only their sums have meaning.
    double tx_ns = 0;
    double rx_ns = 0;
    DelayEstimate loop;  ///< tx + rx
};

struct PairDelay {
    Way way = Way::two_way;
    std::size_t from = 0;  ///< For two_way, the smaller index.
    std::size_t to = 0;
    DelayEstimate correction;      ///< What to take off a measured time of flight.
    std::size_t observations = 0;  ///< 0 for a pair that only the others determine.
    std::size_t wild = 0;          ///< Of those, the ones left out.
    double misfit_ns = 0;          ///< The mean of the rest, minus the correction.
};

struct DelayFit {
    std::vector<RadioDelays> radios;
    /// Every pair that was observed, or that the observations determine.
    std::vector<PairDelay> pairs;
    /// For each observation, in order: whether it was left out.
    std::vector<bool> wild;
    std::vector<std::string> limits;    ///< What the data cannot separate.
    std::vector<std::string> warnings;  ///< What looks wrong with it.

    /// Null when the data says nothing about the pair.
    const PairDelay* find(Way way, std::size_t from, std::size_t to) const;
};

/// Pairs that disagree by no more than `harmless_ns` cause no warning, however small their noise.
/// Throws std::invalid_argument for no observations, an unknown radio or a value not finite.
DelayFit fit_delays(const std::vector<std::string>& radio_names,
                    const std::vector<DelayObservation>& observations, double harmless_ns = 0.0);

}  // namespace securend::calibration
