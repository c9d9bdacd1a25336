// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/position_fit.h"

#include <algorithm>
#include <complex>
#include <numbers>

namespace securend::gui {
namespace {

using Point = std::complex<double>;

/// The 95% point of chi-square with two degrees of freedom is -2 ln 0.05.
constexpr double kChiSquare95 = 5.991464547;
constexpr double kLeastSigma_m = 1e-4;

/// The moments form a symmetric 2 by 2 matrix.
struct Moments {
    double xx = 0.0;
    double xy = 0.0;
    double yy = 0.0;

    void add(Point vector) {
        xx += vector.real() * vector.real();
        xy += vector.real() * vector.imag();
        yy += vector.imag() * vector.imag();
    }
    double determinant() const { return xx * yy - xy * xy; }
    double larger_eigenvalue() const { return (xx + yy) / 2 + std::hypot((xx - yy) / 2, xy); }
    double smaller_eigenvalue() const { return determinant() / larger_eigenvalue(); }
    Point solve(Point right) const {
        return Point(yy * right.real() - xy * right.imag(), xx * right.imag() - xy * right.real()) /
               determinant();
    }
};

struct Trial {
    Point place;
    double chi_square = 0.0;
    Moments information;
    Point downhill;
};

Point origin_of(const Range& range) {
    return {range.from_m[0], range.from_m[1]};
}

Trial try_place(std::span<const Range> ranges, double height_m, Point place) {
    Trial trial{place};
    for (const Range& range : ranges) {
        const double sigma_m = std::max(kLeastSigma_m, range.sigma_m);
        const Point away = place - origin_of(range);
        const double length_m = std::hypot(std::abs(away), height_m - range.from_m[2], 1e-9);
        const double residual = (range.distance_m - length_m) / sigma_m;
        const Point slope = away / (length_m * sigma_m);
        trial.chi_square += residual * residual;
        trial.information.add(slope);
        trial.downhill += slope * residual;
    }
    return trial;
}

/// This is the Gauss-Newton method, with each step halved until it helps.
Trial descend(std::span<const Range> ranges, double height_m, Point start) {
    Trial best = try_place(ranges, height_m, start);
    Point step = best.information.solve(best.downhill);
    for (int attempt = 0; attempt < 200 && std::abs(step) > 1e-7; ++attempt) {
        const Trial next = try_place(ranges, height_m, best.place + step);
        if (next.chi_square < best.chi_square) {
            best = next;
            step = best.information.solve(best.downhill);
        } else {
            step /= 2;
        }
    }
    return best;
}

}  // namespace

std::optional<PositionFit> fit_position(std::span<const Range> ranges, double height_m) {
    if (ranges.size() < 3) {
        return std::nullopt;
    }
    const auto count = static_cast<double>(ranges.size());
    Point centre;
    double mean_range_m = 0.0;
    for (const Range& range : ranges) {
        centre += origin_of(range) / count;
        mean_range_m += range.distance_m / count;
    }
    Moments spread;
    for (const Range& range : ranges) {
        spread.add(origin_of(range) - centre);
    }
    if (!(spread.smaller_eigenvalue() > 1e-6 * spread.larger_eigenvalue())) {
        return std::nullopt;
    }

    // There can be several minima, so the search also starts from all around.
    constexpr int kStarts = 6;
    Trial best = descend(ranges, height_m, centre);
    for (int i = 0; i < kStarts; ++i) {
        const Point start =
            centre + std::polar(std::abs(mean_range_m), 2 * std::numbers::pi * i / kStarts);
        const Trial other = descend(ranges, height_m, start);
        best = other.chi_square < best.chi_square ? other : best;
    }
    const Moments& information = best.information;
    if (!(information.determinant() > 0.0) || !std::isfinite(best.chi_square)) {
        return std::nullopt;
    }
    const double scale = kChiSquare95 * std::max(1.0, best.chi_square / (count - 2));
    return PositionFit{best.place.real(), best.place.imag(),
                       std::sqrt(scale / information.smaller_eigenvalue()),
                       std::sqrt(scale / information.larger_eigenvalue()),
                       std::atan2(-2 * information.xy, information.yy - information.xx) / 2};
}

std::optional<PositionFit> implied_position(const History& history,
                                            const std::map<Pair, History::Id>& latest,
                                            std::size_t node) {
    std::vector<Range> ranges;
    double height_m = 0.0;
    for (const auto& [pair, id] : latest) {
        const Entry& entry = history.at(id);
        const scenario::Node& verifier = entry.setting().nodes[pair.verifier];
        const scenario::Node& peer = entry.setting().nodes[pair.peer];
        // A cable's length says nothing of where its ends are.
        if (pair.peer == node && entry.is_measured() && entry.geometry.true_m &&
            cable_between(entry.setting(), verifier, peer) == nullptr) {
            const double air_s = entry.geometry.air_s;
            ranges.push_back({verifier.position_at(air_s), entry.distance_m, entry.sigma_m});
            height_m = peer.position_at(air_s)[2];
        }
    }
    return fit_position(ranges, height_m);
}

}  // namespace securend::gui
