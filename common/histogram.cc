// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/histogram.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace securend {

Histogram histogram_of(std::span<const double> values, std::size_t bins) {
    std::vector<double> finite;
    std::ranges::copy_if(values, std::back_inserter(finite),
                         [](double value) { return std::abs(value) < 1e300; });
    Histogram result;
    if (finite.empty()) {
        return result;
    }
    auto [low, high] = std::ranges::minmax(finite);
    if (bins == 0) {
        const double by_rice_rule = 2 * std::cbrt(static_cast<double>(finite.size()));
        bins = low == high ? 1 : static_cast<std::size_t>(std::clamp(by_rice_rule, 5.0, 100.0));
    }
    if (low == high) {
        const double half_width = low == 0 ? 0.5 : 0.05 * std::abs(low);
        low -= half_width;
        high += half_width;
    }
    const auto count = static_cast<double>(bins);
    for (std::size_t i = 0; i <= bins; ++i) {
        result.edges.push_back(std::lerp(low, high, static_cast<double>(i) / count));
    }
    result.counts.resize(bins);
    for (const double value : finite) {
        const auto edge = std::upper_bound(result.edges.begin() + 1, result.edges.end() - 1, value);
        ++result.counts[static_cast<std::size_t>(edge - result.edges.begin() - 1)];
    }
    return result;
}

}  // namespace securend
