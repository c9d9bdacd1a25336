// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/svg_text.h"

#include "analysis/plot/plot.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::plot {

double width_px_of(std::string_view text) {
    double ems = 0;
    for (const char letter : text) {
        const auto byte = static_cast<unsigned char>(letter);
        if (byte >= 0xC0) {
            ems += byte >= 0xE3 ? 1.0 : 0.65;
        } else if (byte < 0x80) {
            ems += letter >= 'A' && letter <= 'Z' ? 0.72 : 0.56;
        }
    }
    return ems * kFontPx;
}

std::string shortened(std::string text, double room_px) {
    if (width_px_of(text) <= room_px) {
        return text;
    }
    text.resize(std::min<std::size_t>(text.size(), 1024));
    while (!text.empty() && width_px_of(text) > room_px - kFontPx) {
        while (text.size() > 1 && (static_cast<unsigned char>(text.back()) & 0xC0U) == 0x80U) {
            text.pop_back();
        }
        text.pop_back();
    }
    return text + "…";
}

std::string svg_element(double height_px, std::string_view title, std::string_view body) {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1:.0f}" )"
        R"(viewBox="0 0 {0} {1:.0f}" role="img" font-family="Helvetica, Arial, sans-serif" )"
        R"(font-size="{2}" fill="#222"><title>{3}</title>)"
        R"(<rect width="{0}" height="{1:.0f}" fill="#fff"/>{5}{4}</svg>{5})",
        kWidthPx, height_px, kFontPx, escaped(title), body, '\n');
}

}  // namespace securend::plot
