// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/decoder.h"
#include "phy/detector.h"

namespace securend::phy {

/// A receiver turns samples into timed frames, with the detector and the decoder of the blocks but
/// without GNU Radio. Each one is for one thread at a time, and any number may run side by side.
class Receiver {
public:
    /// Throws std::invalid_argument for a setting out of range. Time starts at 0.
    explicit Receiver(const ReceiverSettings& settings) : detector_(settings), decoder_(settings) {}

    /// Forgets the stream so far. The next sample has the time given.
    void restart(Timestamp first_sample);

    /// Takes the responses of the radios, as FrontEnds does, for every frame from now on.
    void expect(std::span<const FrequencyResponse> responses) { decoder_.expect(responses); }

    /// The frames that these samples complete.
    std::vector<Reception> push(SampleSpan samples);

    const Detector& detector() const { return detector_; }
    const Decoder& decoder() const { return decoder_; }

private:
    Detector detector_;
    Decoder decoder_;
};

}  // namespace securend::phy
