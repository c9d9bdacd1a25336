// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "phy/burst.h"
#include "phy/front_end.h"
#include "phy/settings.h"

#include <deque>
#include <optional>

namespace securend::phy {

/// Turns bursts into timed frames.
class Decoder {
public:
    explicit Decoder(const ReceiverSettings& settings);

    /// Gives nothing if the CRC fails, if the ranging field cannot be timed, or if the burst
    /// is a late copy that leads back to an arrival already given.
    std::optional<Reception> decode(Burst burst);

    /// Takes the responses of the radios, as FrontEnds does, for every frame from now on.
    void expect(std::span<const FrequencyResponse> responses) {
        front_ends_ = FrontEnds(responses);
    }

    /// Forgets the arrivals already given.
    void restart() { recent_.clear(); }

    std::uint64_t frames_decoded() const { return frames_decoded_; }
    std::uint64_t frames_untimed() const { return frames_untimed_; }
    std::uint64_t frames_clipped() const { return frames_clipped_; }

private:
    bool is_new(const Reception& reception);

    ReceiverSettings settings_;
    FrontEnds front_ends_;
    std::deque<Transmission> recent_;
    std::uint64_t frames_decoded_ = 0;
    std::uint64_t frames_untimed_ = 0;
    std::uint64_t frames_clipped_ = 0;
};

}  // namespace securend::phy
