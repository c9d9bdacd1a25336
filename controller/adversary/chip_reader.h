// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/waveform.h"
#include "phy/samples.h"

namespace securend::adversary {

/// This is the early-detect half of an early-detect/late-commit attack. It estimates each QPSK chip
/// from the samples up to a given tap of its pulse.
///
/// It is an MMSE decision-feedback equaliser, which takes the later chips' pre-ringing for noise.
/// It decides the last few chips again as more of them comes in, so its errors do not propagate.
class ChipReader {
public:
    /// `pulse` is the pulse of one chip. `last_tap` counts from the chip's start, as `pulse.first`
    /// does.
    ChipReader(const air::Filter& pulse, phy::Index last_tap, double noise_power);

    /// Gives the expected values of the `count` chips that follow `known`, each as of its own last
    /// tap. The first known chip starts at `heard[first_sample]`.
    phy::Samples read(phy::SampleSpan heard, phy::Index first_sample, phy::SampleSpan known,
                      phy::Index count) const;

private:
    /// The equaliser for a chip of a certain age. Both lists run from the newest value back.
    struct Equaliser {
        phy::Samples feedforward;
        phy::Samples feedback;
    };

    phy::Index last_tap_;
    /// The first equaliser is for the newest chip, the second for the one before, and so on.
    std::vector<Equaliser> equalisers_;
};

}  // namespace securend::adversary
