// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/path_fit.h"

#include "phy/fft.h"
#include "phy/pulse.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <numeric>

namespace securend::phy {
namespace {

/// The neighborhood of a path that lies `delay_samples` after its centre.
Eigen::VectorXd path_at(double delay_samples) {
    Eigen::VectorXd path(kPathLags);
    for (Index lag = 0; lag < kPathLags; ++lag) {
        path[lag] = pulse_correlation(static_cast<double>(lag - kPathReach) - delay_samples);
    }
    return path;
}

std::complex<double> weighted_sum(const std::array<double, kPathLags>& weights,
                                  const Neighborhood& cir) {
    return std::inner_product(weights.begin(), weights.end(), cir.begin(), std::complex<double>());
}

}  // namespace

Neighborhood neighborhood_of(const Spectrum& spectrum, double delay_samples) {
    const Samples taps = interpolate(delayed(spectrum, kPathReach - delay_samples), 1);
    Neighborhood cir{};
    std::transform(taps.begin(), taps.begin() + kPathLags, cir.begin(), [](Sample tap) {
        return std::complex<double>(tap) / static_cast<double>(kCirSamples);
    });
    return cir;
}

PathFit::PathFit(Term last_term, double gap_samples, double echo_power) {
    // The matched filter gives noise the pulse's own correlation from lag to lag.
    Eigen::MatrixXd noise(kPathLags, kPathLags);
    for (Index lag = 0; lag < kPathLags; ++lag) {
        noise.col(lag) = path_at(static_cast<double>(lag - kPathReach));
    }
    // The floor keeps the fit from relying on frequencies where the pulse has no power.
    constexpr double kFloor = 0.01;
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(kPathLags, kPathLags);
    Eigen::MatrixXd covariance = noise + kFloor * identity;
    constexpr Index kEchoesPerSample = 4;
    for (Index echo = 0; echo < 2 * kPathReach * kEchoesPerSample; ++echo) {
        const Eigen::VectorXd path =
            path_at(gap_samples + static_cast<double>(echo) / kEchoesPerSample);
        covariance += echo_power / kEchoesPerSample * path * path.transpose();
    }
    const Eigen::MatrixXd precision = covariance.llt().solve(identity);

    constexpr double kStep = 0.01;
    Eigen::MatrixXd series(kPathLags, 3);
    series << path_at(0), (path_at(kStep) - path_at(-kStep)) / (2 * kStep),
        (2 * path_at(0) - path_at(kStep) - path_at(-kStep)) / (kStep * kStep);
    const Eigen::MatrixXd basis = series.leftCols(last_term + 1);
    const Eigen::MatrixXd weighted = basis.transpose() * precision;
    const Eigen::MatrixXd solution = Eigen::MatrixXd(weighted * basis).llt().solve(weighted);
    for (Index term = 0; term < solution.rows(); ++term) {
        Weights& weights = terms_.emplace_back();
        std::copy_n(solution.row(term).begin(), kPathLags, weights.begin());
        std::ranges::transform(fft(Samples(weights.begin(), weights.end()), kCirSamples),
                               noise_gains_.emplace_back().begin(), [](Sample value) {
                                   return std::norm(value) / (kCirSamples * kCirSamples);
                               });
    }

    const Eigen::VectorXd matched = precision * path_at(0);
    const Eigen::MatrixXd residual =
        precision - matched * matched.transpose() / matched.dot(path_at(0));
    for (Index lag = 0; lag < kPathLags; ++lag) {
        std::copy_n(residual.col(lag).begin(), kPathLags, residual_[lag].begin());
    }
    residual_noise_ = residual.cwiseProduct(noise).sum();
}

std::complex<double> PathFit::estimate(Term term, const Neighborhood& cir) const {
    return weighted_sum(terms_.at(term), cir);
}

double PathFit::noise_power(Term term, const Powers& noise) const {
    return std::inner_product(noise.begin(), noise.end(), noise_gains_.at(term).begin(), 0.0);
}

double PathFit::unexplained(const Neighborhood& cir, double lag_noise_power) const {
    double total = -residual_noise_ * lag_noise_power;
    for (Index lag = 0; lag < kPathLags; ++lag) {
        total += (std::conj(cir[lag]) * weighted_sum(residual_[lag], cir)).real();
    }
    return total;
}

}  // namespace securend::phy
