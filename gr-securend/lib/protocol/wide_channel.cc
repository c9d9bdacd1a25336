// SPDX-License-Identifier: GPL-3.0-or-later
// A room is modelled as Gaussian paths, none of which comes before the first. That gives the gains
// a covariance C. The likeliest start is the delay whose removal leaves gains h with the least
// h* C⁻¹ h. This resolves a faint first path that the CIR's main lobe would hide.
#include "protocol/wide_channel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace securend::protocol {
namespace {

using Complex = std::complex<double>;

/// A share of a room's power starts with the first path, and decays exponentially.
struct PowerDecay {
    double share;
    double decay_s;
};

/// These are the direct path, the near reflections and the far ones. They were chosen on synthetic
/// rooms, and on those measured ones that bench/hopping.cc lists as tuned on.
constexpr std::array<PowerDecay, 3> kRoomProfile{{{0.5, 0.0}, {0.35, 10e-9}, {0.15, 100e-9}}};

/// Joining leaves errors of about -25 dB, and nothing fainter is taken for a path.
constexpr double kJoiningErrorShare = 3.2e-3;

/// Returns the covariance of two gains, by how many points they are apart.
std::vector<Complex> room_covariance(const WideChannel& channel, double noise_share) {
    std::vector<Complex> covariance(channel.gains.size());
    for (std::size_t lag = 0; lag < covariance.size(); ++lag) {
        const double radians_per_s =
            2 * std::numbers::pi * channel.spacing_hz * static_cast<double>(lag);
        for (const auto [share, decay_s] : kRoomProfile) {
            covariance[lag] += share / Complex(1, radians_per_s * decay_s);
        }
    }
    // Noise counts twice, since it also disturbs how the bands are joined.
    covariance.front() += kJoiningErrorShare + 2 * noise_share;
    return covariance;
}

/// Returns the first column of a Toeplitz covariance's inverse, up to a factor. This is Levinson's
/// recursion.
std::vector<Complex> prediction_filter(const std::vector<Complex>& covariance) {
    std::vector<Complex> filter{1.0};
    double unpredicted = covariance.front().real();
    for (std::size_t order = 1; order < covariance.size(); ++order) {
        Complex leftover;
        for (std::size_t i = 0; i < order; ++i) {
            leftover += covariance[order - i] * filter[i];
        }
        const Complex reflection = -leftover / unpredicted;
        filter.emplace_back();
        const std::vector<Complex> before = filter;
        for (std::size_t i = 1; i <= order; ++i) {
            filter[i] += reflection * std::conj(before[order - i]);
        }
        unpredicted *= 1 - std::norm(reflection);
    }
    return filter;
}

/// Sums the terms of h* C⁻¹ h along each diagonal, since a delay turns a whole diagonal by one
/// phase. By the Gohberg-Semencul formula, each element of C⁻¹ follows from the one before it.
std::vector<Complex> diagonal_sums(const std::vector<Complex>& gains,
                                   const std::vector<Complex>& filter) {
    const std::size_t count = gains.size();
    std::vector<Complex> sums(count);
    for (std::size_t lag = 1; lag < count; ++lag) {
        Complex element;
        for (std::size_t i = 0; i + lag < count; ++i) {
            element += filter[i] * std::conj(filter[i + lag]);
            if (i > 0) {
                element -= std::conj(filter[count - i]) * filter[count - i - lag];
            }
            sums[lag] += std::conj(gains[i]) * element * gains[i + lag];
        }
    }
    return sums;
}

/// Returns the inverse Fourier transform of `points` at each delay of the grid.
std::vector<Complex> at_delays(const std::vector<Complex>& points, double spacing_hz,
                               const DelayGrid& grid) {
    std::vector<Complex> values(grid.count);
    for (std::size_t i = 0; i < grid.count; ++i) {
        const Complex turn =
            std::polar(1.0, 2 * std::numbers::pi * spacing_hz * grid.at_s(static_cast<double>(i)));
        std::for_each(points.rbegin(), points.rend(),
                      [&](Complex point) { values[i] = values[i] * turn + point; });
    }
    return values;
}

}  // namespace

double first_path_s(const WideChannel& channel, const DelayGrid& grid, double noise_share) {
    const std::vector<Complex> misfits = at_delays(
        diagonal_sums(channel.gains, prediction_filter(room_covariance(channel, noise_share))),
        channel.spacing_hz, grid);
    const auto best = std::ranges::min_element(misfits, {}, [](Complex z) { return z.real(); });
    auto index = static_cast<double>(best - misfits.begin());
    if (best != misfits.begin() && best + 1 != misfits.end()) {
        // A parabola through three points gives the least between them.
        index += (best[-1] - best[1]).real() / (best[-1] - 2.0 * best[0] + best[1]).real() / 2;
    }
    return std::isfinite(best->real()) ? grid.at_s(index) : NAN;
}

std::vector<float> cir_of(const WideChannel& channel, const DelayGrid& grid) {
    // A Kaiser window of this shape has its sidelobes 37 dB down.
    constexpr double kWindowShape = 5.0;
    std::vector<Complex> tapered = channel.gains;
    const double middle = static_cast<double>(tapered.size() - 1) / 2;
    for (std::size_t point = 0; point < tapered.size(); ++point) {
        const double place = static_cast<double>(point) / middle - 1;
        tapered[point] *= std::cyl_bessel_i(0.0, kWindowShape * std::sqrt(1 - place * place));
    }
    const std::vector<Complex> cir = at_delays(tapered, channel.spacing_hz, grid);
    const double peak = std::abs(std::ranges::max(cir, {}, [](Complex z) { return std::norm(z); }));
    std::vector<float> magnitudes(cir.size());
    std::ranges::transform(cir, magnitudes.begin(),
                           [&](Complex z) { return static_cast<float>(std::abs(z) / peak); });
    return magnitudes;
}

}  // namespace securend::protocol
