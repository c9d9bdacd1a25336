// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <vector>

/// This fits the radios' hardware delays to measured times of flight, by least squares.
namespace securend::calibration {

enum class Way {
    /// One-way ranging measures tx[from] + rx[to], and any offset between the two clocks with it.
    one_way,
    /// Two-way ranging measures half the sum of both radios' tx + rx, whichever of them is `from`.
    two_way,
};

struct DelayObservation {
    Way way = Way::two_way;
    std::size_t from = 0;  ///< `from` and `to` index the radios' names.
    std::size_t to = 0;
    double excess_ns = 0;  ///< This is the measured time of flight minus the geometric one.
};

struct DelayEstimate {
    double value_ns = 0;
    /// The error is infinite when the value is not determined, or when the data does not show the
    /// noise.
    double standard_error_ns = 0;
    /// This is false when other values would fit the data equally well.
    bool determined = false;
};

struct RadioDelays {
    /// These are the smallest (minimum-norm) delays that fit. Only their sums have meaning.
    double tx_ns = 0;
    double rx_ns = 0;
    DelayEstimate loop;  ///< This is tx + rx.
};

struct PairDelay {
    Way way = Way::two_way;
    std::size_t from = 0;  ///< For two-way ranging, `from` is the smaller index.
    std::size_t to = 0;
    /// The correction is subtracted from a measured time of flight.
    DelayEstimate correction;
    /// The count is 0 for a pair that only the other pairs determine.
    std::size_t observations = 0;
    /// This many of the observations were outliers, and were left out.
    std::size_t wild = 0;
    /// This is the mean of the other observations, minus the correction.
    double misfit_ns = 0;
};

struct DelayFit {
    std::vector<RadioDelays> radios;
    /// The list has every pair that was observed, or that the observations determine.
    std::vector<PairDelay> pairs;
    /// This tells for each observation, in order, whether it was left out as an outlier.
    std::vector<bool> wild;
    /// Each sentence names delays that the data cannot separate.
    std::vector<std::string> limits;
    /// Each sentence names something in the data that looks wrong.
    std::vector<std::string> warnings;

    /// Gives null when the data says nothing about the pair.
    const PairDelay* find(Way way, std::size_t from, std::size_t to) const;
};

/// Pairs that disagree by no more than `harmless_ns` cause no warning, however small their noise.
/// Throws std::invalid_argument for no observations, an unknown radio or a value not finite.
DelayFit fit_delays(const std::vector<std::string>& radio_names,
                    const std::vector<DelayObservation>& observations, double harmless_ns = 0.0);

}  // namespace securend::calibration
