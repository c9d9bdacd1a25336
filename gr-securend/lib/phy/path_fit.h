// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/cir.h"

/// Fits one path to the stretch of a CIR around it, in spite of the paths that come later.
namespace securend::phy {

/// A path's correlation is under -60 dB this many samples from its peak.
inline constexpr Index kPathReach = 10;
inline constexpr Index kPathLags = 2 * kPathReach + 1;

/// A CIR at whole samples around one delay, which lies at index kPathReach.
using Neighborhood = std::array<std::complex<double>, kPathLags>;

Neighborhood neighborhood_of(const Spectrum& spectrum, double delay_samples);

/// Generalised least squares for the first terms of a path's Taylor series in its delay. Echoes
/// from some gap onwards count as noise of a fixed power, so the fit is linear, and the same at any
/// SNR.
class PathFit {
public:
    /// The second term over the first is how much later than the centre the path lies. The third is
    /// positive where the path is narrower than the pulse.
    enum Term : std::uint8_t { gain, delay, narrowing };

    /// `echo_power` is that of the echoes in each sample of delay, over the noise in one lag.
    PathFit(Term last_term, double gap_samples, double echo_power);

    std::complex<double> estimate(Term term, const Neighborhood& cir) const;

    /// Returns the power of a term's error, when the bins of the CIR have this noise.
    double noise_power(Term term, const Powers& noise) const;

    /// The energy that neither a path at the centre, nor the echoes, nor the noise explains. It is
    /// on the scale of the path's squared gain, and noise can make it negative.
    double unexplained(const Neighborhood& cir, double lag_noise_power) const;

private:
    using Weights = std::array<double, kPathLags>;

    std::vector<Weights> terms_;
    /// Each term's power gain for the noise in each bin.
    std::vector<Powers> noise_gains_;
    /// The quadratic form of `unexplained`, and what it makes of noise of unit power.
    std::array<Weights, kPathLags> residual_{};
    double residual_noise_ = 0.0;
};

}  // namespace securend::phy
