// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

namespace securend::phy {

/// A run of known chips that measures the channel, among the known chips around it.
struct Probe {
    SampleSpan known;
    Index first = 0;
    Index count = 0;

    SampleSpan chips() const { return known.subspan(first, count); }
};

/// The channel at one lag, as seen through the pulse and its matched filter.
struct Tap {
    Index lag = 0;
    Sample gain;
};

/// The lags from `first` up to `last`, and those around each of `peaks`, in order.
std::vector<Index> lags_around(Index first, Index last, std::span<const Index> peaks);

/// The channel at `lags`, which are in order, free of the sidelobes that each path leaves at the
/// others. At lag 0 the probe starts at the first sample of `filtered`.
std::vector<Tap> sound_channel(SampleSpan filtered, const Probe& probe,
                               std::span<const Index> lags);

/// The `count` samples of `filtered` from `first` on, less what `taps` make of the known chips.
Samples unexplained(SampleSpan filtered, const Probe& probe, std::span<const Tap> taps, Index first,
                    Index count);

}  // namespace securend::phy
