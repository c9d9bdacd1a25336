// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sounding.h"

#include "phy/dsp.h"

#include <algorithm>

namespace securend::phy {
namespace {

/// Beyond this, a path's correlation is under -50 dB.
constexpr Index kSkirtSamples = 8;

/// Calls `visit(first, count)` for each run of consecutive lags.
template <typename Visit>
void for_each_run(std::span<const Tap> taps, Visit visit) {
    for (Index first = 0, end = 1; first < std::ssize(taps); ++end) {
        if (end == std::ssize(taps) || taps[end].lag != taps[end - 1].lag + 1) {
            visit(first, end - first);
            first = end;
        }
    }
}

}  // namespace

std::vector<Index> lags_around(Index first, Index last, std::span<const Index> peaks) {
    std::vector<Index> lags;
    for (Index lag = first; lag < last; ++lag) {
        lags.push_back(lag);
    }
    for (const Index peak : peaks) {
        for (Index lag = peak - kSkirtSamples; lag <= peak + kSkirtSamples; ++lag) {
            lags.push_back(lag);
        }
    }
    std::ranges::sort(lags);
    lags.erase(std::unique(lags.begin(), lags.end()), lags.end());
    return lags;
}

std::vector<Tap> sound_channel(SampleSpan filtered, const Probe& probe,
                               std::span<const Index> lags) {
    std::vector<Tap> taps;
    taps.reserve(lags.size());
    for (const Index lag : lags) {
        taps.push_back({.lag = lag});
    }
    Samples measured;
    for_each_run(taps, [&](Index first, Index count) {
        const Samples part =
            excerpt(filtered, lags[first], count + kSamplesPerChip * (probe.count - 1));
        std::ranges::copy(correlate(part, probe.chips()), std::back_inserter(measured));
    });
    const Index reach = (lags.back() - lags.front()) / kSamplesPerChip;
    const Samples sidelobes = correlate(
        excerpt(probe.known, probe.first - reach, probe.count + 2 * reach), probe.chips(), 1);

    // The taps are solved for by Gauss-Seidel sweeps. Each sweep shrinks the error by about the
    // root of taps over chips.
    constexpr int kMostSweeps = 12;
    const double settled = 1e-9 * energy(measured);
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
        double change = 0.0;
        for (std::size_t i = 0; i < taps.size(); ++i) {
            Sample left = measured[i];
            for (const Tap& other : taps) {
                const Index apart = taps[i].lag - other.lag;
                if (apart % kSamplesPerChip == 0) {
                    left -= other.gain * sidelobes[reach + apart / kSamplesPerChip];
                }
            }
            taps[i].gain += left / static_cast<float>(probe.count);
            change += std::norm(left);
        }
        if (change < settled) {
            break;
        }
    }
    return taps;
}

Samples unexplained(SampleSpan filtered, const Probe& probe, std::span<const Tap> taps, Index first,
                    Index count) {
    Samples left = excerpt(filtered, first, count);
    const Index chips = (count + kSamplesPerChip - 1) / kSamplesPerChip;
    for_each_run(taps, [&](Index run_first, Index run_count) {
        // Every other tap of a run acts on every other sample, as a filter on the chips.
        for (Index last = std::max<Index>(0, run_count - kSamplesPerChip); last < run_count;
             ++last) {
            Samples filter;
            for (Index i = last; i >= 0; i -= kSamplesPerChip) {
                filter.push_back(std::conj(taps[run_first + i].gain));
            }
            const Index shift = first - taps[run_first + last].lag;
            const Index phase = shift & 1;
            const Index first_chip = probe.first + (shift + phase) / kSamplesPerChip;
            const Samples made = correlate(
                excerpt(probe.known, first_chip, chips + std::ssize(filter) - 1), filter, 1);
            for (Index n = phase; n < count; n += kSamplesPerChip) {
                left[n] -= made[n / kSamplesPerChip];
            }
        }
    });
    return left;
}

}  // namespace securend::phy
