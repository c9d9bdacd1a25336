// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench/bench.h"

#include "common/atomic_file.h"
#include "tests/support/files.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::bench {

std::size_t Options::trials(double at_full_effort) const {
    return static_cast<std::size_t>(std::ceil(at_full_effort * effort));
}

void Options::draw(const std::string& name, const plot::Figure& figure) const {
    if (plots) {
        write_file_atomically(*plots / (name + ".svg"), plot::to_svg(figure), IfExists::replace);
    }
}

Table::Table(const std::string& title, const std::vector<std::string>& headings) {
    fmt::print("\n{}\n\n", title);
    std::vector<std::string> rules;
    for (const std::string& heading : headings) {
        // Spaces at the end of a heading make room for long cells.
        const auto is_first_byte = [](char byte) { return (byte & 0xC0) != 0x80; };
        widths_.push_back(std::max<std::size_t>(6, std::ranges::count_if(heading, is_first_byte)));
        rules.emplace_back(widths_.back(), '-');
    }
    row(headings);
    row(rules);
}

void Table::row(const std::vector<std::string>& cells) const {
    for (std::size_t i = 0; i < cells.size(); ++i) {
        fmt::print("| {:{}} ", cells[i], widths_.at(i));
    }
    fmt::print("|\n");
    std::fflush(stdout);
}

std::string fixed(double value, int decimals) {
    return std::isnan(value) ? "-" : fmt::format("{:.{}f}", value, decimals);
}

std::string percent(double share) {
    return fmt::format("{:.1f}%", 100 * share);
}

std::string general(double value) {
    return fmt::format("{:g}", value);
}

std::optional<std::filesystem::path> public_data(const std::string& name) {
    auto folder = testing::dataset(name);
    if (!folder) {
        fmt::print("\nLeft out: SECUREND_DATASETS names no folder that holds {}/.\n", name);
    }
    return folder;
}

}  // namespace securend::bench
