// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/causal_fit.h"

#include <Eigen/Cholesky>

#include <cmath>
#include <numbers>

namespace securend::adversary {
namespace {

constexpr int kOversampling = 4;
/// The response lasts as long as a chip's pulse.
constexpr int kFitTaps = 16 * kOversampling;
constexpr int kPointsPerCycle = 64;

Eigen::MatrixXd toeplitz(const Eigen::VectorXd& lags) {
    Eigen::MatrixXd matrix(lags.size(), lags.size());
    for (Eigen::Index row = 0; row < lags.size(); ++row) {
        for (Eigen::Index column = 0; column < lags.size(); ++column) {
            matrix(row, column) = lags(std::abs(row - column));
        }
    }
    return matrix;
}

}  // namespace

air::Filter fit_causal(const CausalFit& fit) {
    Eigen::VectorXd error_lags = Eigen::VectorXd::Zero(kFitTaps);
    Eigen::VectorXd power_lags = Eigen::VectorXd::Zero(kFitTaps);
    // The two columns are the real and the imaginary part.
    Eigen::MatrixXd wanted = Eigen::MatrixXd::Zero(kFitTaps, 2);
    for (int point = 0; point < kPointsPerCycle * kOversampling; ++point) {
        const double frequency = (point + 0.5) / kPointsPerCycle - kOversampling / 2.0;
        const double angle = 2 * std::numbers::pi * frequency;
        const double weight = fit.weight(frequency);
        const double signal = fit.signal_density(frequency) / kPointsPerCycle;
        const double input = signal + fit.noise_density / kPointsPerCycle;
        const std::complex<double> goal =
            weight * signal * fit.wanted(frequency) * std::polar(1.0, angle * fit.start_samples);
        const std::complex<double> turn = std::polar(1.0, angle / kOversampling);
        std::complex<double> wave = 1.0;
        for (int tap = 0; tap < kFitTaps; ++tap, wave *= turn) {
            error_lags(tap) += weight * input * wave.real();
            power_lags(tap) += input * wave.real();
            wanted(tap, 0) += std::real(goal * wave);
            wanted(tap, 1) += std::imag(goal * wave);
        }
    }
    const Eigen::MatrixXd error = toeplitz(error_lags);
    const Eigen::MatrixXd power = toeplitz(power_lags);
    const auto solve = [&](double log_price) -> Eigen::MatrixXd {
        // The ridge keeps the matrix definite when the relay's own noise is next to nothing.
        const Eigen::MatrixXd ridge = 1e-13 * Eigen::MatrixXd::Identity(kFitTaps, kFitTaps);
        return (error + std::pow(10.0, log_price) * power + ridge).llt().solve(wanted);
    };
    // The output power falls as its price, a Lagrange multiplier, rises.
    double too_cheap = -12.0;
    double enough = 4.0;
    for (int step = 0; step < 12; ++step) {
        const double middle = (too_cheap + enough) / 2;
        const Eigen::MatrixXd tried = solve(middle);
        const bool keeps_to_it = tried.cwiseProduct(power * tried).sum() <= fit.most_output_power;
        (keeps_to_it ? enough : too_cheap) = middle;
    }
    const Eigen::MatrixXd best = solve(enough);
    if (!std::isnormal(best.norm())) {
        return {{0.0}};
    }
    // At 1 GS/s a nanosecond is a sample.
    std::vector<air::Tap> taps;
    taps.reserve(kFitTaps);
    for (int tap = 0; tap < kFitTaps; ++tap) {
        taps.push_back({fit.start_samples + static_cast<double>(tap) / kOversampling,
                        {best(tap, 0), best(tap, 1)}});
    }
    air::Filter filter = air::multipath_filter(taps, 1e9);
    for (std::complex<double>& tap : filter.taps) {
        tap *= best.norm();
    }
    return filter;
}

}  // namespace securend::adversary
