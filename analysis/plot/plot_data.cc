// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/plot.h"
#include "common/histogram.h"

namespace securend::plot {

Series histogram(std::string label, std::span<const double> values, std::size_t bins) {
    Histogram counted = histogram_of(values, bins);
    return {.label = std::move(label),
            .style = Style::histogram,
            .x = std::move(counted.edges),
            .y = std::move(counted.counts)};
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
