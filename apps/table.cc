// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/table.h"

#include "apps/terminal.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::apps {
namespace {

std::size_t shown_width(std::string_view cell) {
    std::size_t width = 0;
    bool in_escape = false;
    for (const char letter : cell) {
        in_escape = in_escape || letter == '\033';
        const bool continues_character = (static_cast<unsigned char>(letter) & 0xC0U) == 0x80U;
        width += in_escape || continues_character ? 0 : 1;
        in_escape = in_escape && letter != 'm';
    }
    return width;
}

}  // namespace

std::string format_table(const std::vector<Row>& rows, std::string_view alignment) {
    std::vector<std::size_t> widths(alignment.size());
    for (const Row& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            widths.at(i) = std::max(widths.at(i), shown_width(row[i]));
        }
    }
    std::string text;
    for (const Row& row : rows) {
        std::string line;
        for (std::size_t i = 0; i < row.size(); ++i) {
            const std::string padding(widths[i] - shown_width(row[i]), ' ');
            line += (alignment[i] == '<' ? row[i] + padding : padding + row[i]) + "  ";
        }
        line.erase(line.find_last_not_of(' ') + 1);
        text += (text.empty() ? coloured(line, Colour::bold) : line) + "\n";
    }
    return text;
}

std::string format_length(double length_m) {
    return std::abs(length_m) >= 10e3 ? fmt::format("{:.1f} km", length_m / 1e3)
                                      : fmt::format("{:.2f} m", length_m);
}

std::string format_duration(double duration_s) {
    const double size_s = std::abs(duration_s);
    if (size_s < 1e-6) {
        return fmt::format("{:.{}f} ns", duration_s * 1e9, size_s < 1e-8 ? 2 : 1);
    }
    return size_s < 1e-3 ? fmt::format("{:.4g} µs", duration_s * 1e6)
                         : fmt::format("{:.4g} ms", duration_s * 1e3);
}

}  // namespace securend::apps
