// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/sigmf/playback.h"

#include <algorithm>

namespace securend::recording {
namespace {

constexpr std::uint64_t kSamplesPerRead = 1U << 15U;

phy::ReceiverSettings at_rate(phy::ReceiverSettings settings, double sample_rate_hz) {
    settings.sample_rate_hz = sample_rate_hz;
    return settings;
}

}  // namespace

Playback::Playback(RecordingReader reader, phy::ReceiverSettings settings)
    : reader_(std::move(reader)), receiver_(at_rate(settings, reader_.sample_rate_hz())) {}

void Playback::advance_to(std::uint64_t place, const Hooks& hooks) {
    const std::vector<Segment>& segments = reader_.segments();
    for (;;) {
        if (done_in_segment_ == current_.samples) {
            if (next_segment_ == segments.size() || place <= segments[next_segment_].stream_index) {
                break;
            }
            enter(segments[next_segment_++], hooks);
        }
        const std::uint64_t reached = current_.stream_index + done_in_segment_;
        if (reached >= place) {
            break;
        }
        const std::uint64_t count =
            std::min({place - reached, current_.samples - done_in_segment_, kSamplesPerRead});
        for (const Reception& reception :
             receiver_.push(reader_.read(current_.first_sample + done_in_segment_, count))) {
            hooks.on_frame(reception,
                           static_cast<double>(current_.first_sample) +
                               (reception.time - current_.time) * reader_.sample_rate_hz());
        }
        done_in_segment_ += count;
    }
    place_ = std::max(place_, place);
}

Timestamp Playback::now() const {
    return time_at(place_);
}

void Playback::enter(const Segment& segment, const Hooks& hooks) {
    const Timestamp expected = time_at(segment.stream_index);
    if (segment.follows_gap) {
        hooks.on_gap({expected, segment.time});
    }
    // Other programs also begin a capture where nothing breaks.
    if (segment.follows_gap || segment.time != expected ||
        segment.stream_index != current_.stream_index + current_.samples) {
        receiver_.restart(segment.time);
    }
    current_ = segment;
    done_in_segment_ = 0;
}

Timestamp Playback::time_at(std::uint64_t place) const {
    return current_.time.plus_samples(static_cast<std::int64_t>(place - current_.stream_index),
                                      reader_.sample_rate_hz());
}

}  // namespace securend::recording
