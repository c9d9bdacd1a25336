// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/receiver.h"
#include "results/sigmf/recording_reader.h"

namespace securend::recording {

/// Runs a recording through the receiver. Places count the samples that the radio delivered,
/// whether or not they were kept.
class Playback {
public:
    struct Hooks {
        /// `marker_sample` is the frame's time as a place in the file.
        std::function<void(const Reception&, double marker_sample)> on_frame;
        std::function<void(const StreamGap&)> on_gap = [](const StreamGap&) {};
    };

    /// The sample rate in `settings` is replaced by the recording's.
    Playback(RecordingReader reader, phy::ReceiverSettings settings);

    /// Goes on to a place, or stays if it is already past.
    void advance_to(std::uint64_t place, const Hooks& hooks);

    /// Gives the time at the place that has been reached.
    Timestamp now() const;

    const RecordingReader& reader() const { return reader_; }
    phy::Receiver& receiver() { return receiver_; }
    const phy::Receiver& receiver() const { return receiver_; }

private:
    void enter(const Segment& segment, const Hooks& hooks);
    Timestamp time_at(std::uint64_t place) const;

    RecordingReader reader_;
    phy::Receiver receiver_;
    /// This segment was entered last.
    Segment current_;
    std::size_t next_segment_ = 0;
    std::uint64_t done_in_segment_ = 0;
    std::uint64_t place_ = 0;
};

}  // namespace securend::recording
