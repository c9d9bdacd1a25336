// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/taps_file.h"

#include "common/csv.h"
#include "common/input_error.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::scenario {
namespace {

constexpr std::size_t kMostTaps = 4096;
constexpr double kLongestTap_ns = 100e3;
// Samples are floats, and taps may be counts of a converter or gains of a long path.
constexpr double kWeakestTaps = 1e-12;
constexpr double kStrongestTaps = 1e12;

}  // namespace

std::vector<air::Tap> read_taps(const std::filesystem::path& path) {
    const auto columns = read_numeric_columns(path, {"delay_ns", "re", "im"});
    std::vector<air::Tap> taps;
    for (std::size_t row = 0; row < columns[0].size(); ++row) {
        const double delay_ns = columns[0][row];
        if (delay_ns < 0.0 || delay_ns > kLongestTap_ns) {
            throw InputError(path.string(), 0,
                             fmt::format("tap {} has delay_ns = {}, and it must be from 0 to {}",
                                         row + 1, delay_ns, kLongestTap_ns));
        }
        taps.push_back({delay_ns, {columns[1][row], columns[2][row]}});
    }
    if (taps.size() > kMostTaps) {
        throw InputError(path.string(), 0, fmt::format("has more than {} taps", kMostTaps));
    }
    if (std::ranges::all_of(taps, [](const air::Tap& tap) { return tap.gain == 0.0; })) {
        throw InputError(
            path.string(), 0,
            "every tap is zero, so nothing would pass; to block a link, set up = false");
    }
    const double peak = std::abs(
        std::ranges::max(taps, {}, [](const air::Tap& tap) { return std::abs(tap.gain); }).gain);
    if (peak < kWeakestTaps || peak > kStrongestTaps) {
        throw InputError(path.string(), 0,
                         fmt::format("the strongest tap's magnitude is {:g}, and it must be from "
                                     "{:g} to {:g}",
                                     peak, kWeakestTaps, kStrongestTaps));
    }
    return taps;
}

}  // namespace securend::scenario
