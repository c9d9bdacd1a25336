// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/room.h"

#include "air/units.h"

#include <algorithm>
#include <cstdlib>

namespace securend::air {

std::vector<Tap> room_taps(const Position& size_m, double wall_loss_db, const Position& from_m,
                           const Position& to_m, double carrier_hz) {
    // This gives 231 paths. At 4 dB a wall, each of those left out is over 24 dB down.
    constexpr int kMostReflections = 5;
    // Antennas that touch are taken to be this far apart, which keeps the gains finite.
    constexpr double kNearest_m = 0.01;

    // The sender's image lies in copy `n` of the room along an axis, and odd copies are mirrored.
    const auto offset_m = [&](std::size_t axis, int n) {
        const double within_m = n % 2 == 0 ? from_m[axis] : size_m[axis] - from_m[axis];
        return n * size_m[axis] + within_m - to_m[axis];
    };
    const auto length_m = [&](int x, int y, int z) {
        return std::max(kNearest_m, std::hypot(offset_m(0, x), offset_m(1, y), offset_m(2, z)));
    };
    const double direct_m = length_m(0, 0, 0);
    std::vector<Tap> taps;
    for (int x = -kMostReflections; x <= kMostReflections; ++x) {
        for (int y = -kMostReflections; y <= kMostReflections; ++y) {
            for (int z = -kMostReflections; z <= kMostReflections; ++z) {
                const int reflections = std::abs(x) + std::abs(y) + std::abs(z);
                if (reflections > kMostReflections) {
                    continue;
                }
                const double path_m = std::max(direct_m, length_m(x, y, z));
                const double delay_s = (path_m - direct_m) / kSpeedOfLight_m_s;
                const double cycles = reflections / 2.0 - carrier_hz * delay_s;
                taps.push_back(
                    {1e9 * delay_s,
                     std::polar(amplitude_of_db(-wall_loss_db * reflections) * direct_m / path_m,
                                2 * std::numbers::pi * cycles)});
            }
        }
    }
    // A place on a wall has an image as early as the direct path, which is the stronger.
    std::ranges::sort(taps, {}, [](const Tap& tap) {
        return std::tuple(tap.delay_ns, -std::abs(tap.gain), std::arg(tap.gain));
    });
    return taps;
}

}  // namespace securend::air
