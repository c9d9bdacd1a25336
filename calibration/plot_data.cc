// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/plot.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace securend::plot {

Series histogram(std::string label, std::span<const double> values, std::size_t bins) {
    std::vector<double> finite;
    std::ranges::copy_if(values, std::back_inserter(finite),
                         [](double value) { return std::abs(value) < 1e300; });
    Series series{.label = std::move(label), .style = Style::histogram};
    if (finite.empty()) {
        return series;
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
        series.x.push_back(std::lerp(low, high, static_cast<double>(i) / count));
    }
    series.y.resize(bins);
    for (const double value : finite) {
        const auto edge = std::upper_bound(series.x.begin() + 1, series.x.end() - 1, value);
        ++series.y[static_cast<std::size_t>(edge - series.x.begin() - 1)];
    }
    return series;
}

std::string escaped(std::string_view text) {
    std::string result;
    for (const char letter : text) {
        if (std::string_view("&<>\"'").find(letter) != std::string_view::npos) {
            result += "&#" + std::to_string(letter) + ";";
        } else if (static_cast<unsigned char>(letter) < ' ' && letter != '\n' && letter != '\t') {
            result += "\uFFFD";  // XML has no way to write a control character.
        } else {
            result += letter;
        }
    }
    return result;
}

}  // namespace securend::plot
