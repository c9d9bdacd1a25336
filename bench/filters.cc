// SPDX-License-Identifier: GPL-3.0-or-later
// Searches for channels that break what the manual says of the estimator.
#include "bench/bench.h"
#include "tests/phy/simulation/responses.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::bench {
namespace {

using namespace simulation;

/// How much shorter the mean reads at 0 dB than with no noise.
double shortening_samples(const std::vector<Path>& paths, std::size_t draws, Random& random) {
    return first_path_error({.paths = paths}) -
           mean_of(first_path_errors({.paths = paths, .snr_db = 0}, draws, random));
}

/// How much further one echo of -20 dB moves the mean time than the peak.
double echo_excess_samples(std::vector<Path> paths, std::optional<double> snr_db, Random& random) {
    const Path echo{std::pow(2, random.uniform(-4, 5)), 0.1 * random.phasor()};
    for (const Path& path : std::vector(paths)) {
        paths.push_back({path.delay_samples + echo.delay_samples, path.gain * echo.gain});
    }
    const Channel channel{.paths = paths, .snr_db = snr_db, .start_samples = random.uniform()};
    return std::abs(mean_of(first_path_errors(channel, snr_db ? 400 : 1, random))) -
           std::abs(peak_error(channel));
}

}  // namespace

void filters(const Options& options) {
    Random random(5);
    const Table table("Random channels with no calibration, in samples",
                      {"what                                              ", "channels", "median",
                       "99% under", "largest"});
    const auto search = [&](const std::string& label, double channels, const auto& draw) {
        std::vector<double> found(options.trials(channels));
        std::ranges::generate(found, draw);
        table.row({label, std::to_string(found.size()), fixed(quantile_of(found, 0.5), 4),
                   fixed(quantile_of(found, 0.99), 4), fixed(quantile_of(found, 1), 4)});
    };
    const auto room = [&] {
        return random_room(random.uniform(0.1, 1.5), random.uniform(), random);
    };
    search("symmetric filter: shorter at 0 dB than with no noise", 300,
           [&] { return shortening_samples(random_symmetric_filter(random), 600, random); });
    search("room: the same", 100, [&] { return shortening_samples(room(), 60, random); });
    search("echo of -20 dB: moved further than the peak", 20'000,
           [&] { return echo_excess_samples({Path{}}, {}, random); });
    search("the same at 0 dB", 400, [&] { return echo_excess_samples({Path{}}, 0.0, random); });
    search("the same behind 0 to 7 dB of droop, with no noise", 5000,
           [&] { return echo_excess_samples(drooping_filter(random.uniform(0, 7)), {}, random); });
    search("jump as an echo grows to +6 dB", 100, [&] {
        return largest_jump_samples({Path{}},
                                    {{}, {random.uniform(0.1, 12), 2.0 * random.phasor()}});
    });
    search("jump as one room turns into another", 100,
           [&] { return largest_jump_samples(room(), room()); });
}

}  // namespace securend::bench
