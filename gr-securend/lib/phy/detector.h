// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/burst.h"
#include "phy/settings.h"

#include <array>
#include <functional>
#include <optional>

namespace securend::phy {

/// The detector finds frames in a stream at a constant false-alarm rate (CFAR): both of its tests
/// are normalised by the received energy. The first is a cheap gate on the preamble's repetition,
/// and the second a correlator on the sync word. Its results do not depend on how the stream is cut
/// into pushes.
class Detector {
public:
    using Sink = std::function<void(Burst)>;

    explicit Detector(const ReceiverSettings& settings);

    /// Forgets the stream so far, with any frame that has not ended.
    void restart(Timestamp first_sample);

    /// Calls `sink` with each burst that ends in these samples.
    void push(SampleSpan samples, const Sink& sink);

    Timestamp next_sample_time() const;

    /// Frames found since construction, whether or not they have ended.
    std::uint64_t detections() const { return detections_; }

private:
    static constexpr Index kGateBlocks = 8;
    static constexpr Index kStepBlocks = 64;

    struct Peak {
        Index sync_start = 0;
        double power = 0.0;
        double cfo_rad = 0.0;
    };
    struct Pending {
        Peak peak;
        std::size_t size_class = 0;
        Index end = 0;
    };

    Index ring_place(Index sample) const { return sample & (ring_size_ - 1); }
    /// Stores at most one step of samples, with the coefficients of the blocks that they complete.
    void take(SampleSpan samples);
    Samples stored(Index first, Index count) const;
    Samples filtered(Index first, Index count, double cfo_rad) const;
    void scan();
    void seek_sync(Index first_lag, double cfo_rad);
    void accept_peak();
    Burst cut(const Pending& pending) const;

    ReceiverSettings settings_;
    float gate_threshold_ = 0.0F;
    double sync_threshold_ = 0.0;
    Samples sync_chips_;

    /// The latest samples. One more block in front repeats the last, so lagged reads never wrap.
    Samples ring_;
    /// The size is a power of two.
    Index ring_size_ = 0;
    Timestamp origin_;
    Index received_ = 0;
    Index scanned_ = 0;
    /// Each whole block has a coefficient here, from kGateBlocks - 1 blocks before `scanned_` on.
    Samples coefficients_;
    std::array<Sample, kStepBlocks> gate_sums_{};
    std::optional<Peak> best_;
    /// The frames are in the order in which they end.
    std::vector<Pending> pending_;
    std::uint64_t detections_ = 0;
};

}  // namespace securend::phy
