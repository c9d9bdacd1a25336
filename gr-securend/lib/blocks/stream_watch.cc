// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_watch.h"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

namespace gr::securend {
namespace {

/// It takes several odd gaps to tell of a fault, since a user who sets the radio's time makes one.
constexpr int kOddGapsThatTell = 4;
constexpr int kStampsThatClear = 16;
constexpr double kSmallestPacketSamples = 64;
/// A block that resamples moves each tag to a whole sample.
constexpr double kRoundingSamples = 4;

}  // namespace

void StreamWatch::on_gap(const ::securend::StreamGap& gap, std::optional<double> stream_rate_hz) {
    const double step_s = gap.resumed - gap.expected;
    const double span_s = gap.expected - d_last_stamp;
    const bool slips_as_before =
        d_agreeing_stamps == 0 &&
        std::abs(step_s - d_last_slip * span_s) * d_sample_rate_hz < kRoundingSamples;
    if (step_s * d_sample_rate_hz < kSmallestPacketSamples || slips_as_before) {
        d_odd_gaps = std::min(d_odd_gaps + 1, kOddGapsThatTell);
    }
    d_last_slip = span_s > 0.0 ? step_s / span_s : 0.0;
    d_last_stamp = gap.resumed;
    d_agreeing_stamps = 0;
    d_stream_rate_hz = stream_rate_hz;
}

void StreamWatch::on_progress(const ::securend::StreamProgress& progress) {
    d_unstamped_s = progress.time - progress.last_stamp;
    if (progress.last_stamp <= d_last_stamp) {
        return;
    }
    d_last_stamp = progress.last_stamp;
    d_agreeing_stamps = std::min(d_agreeing_stamps + 1, kStampsThatClear);
    if (d_agreeing_stamps == kStampsThatClear) {
        d_odd_gaps = 0;
        d_stream_rate_hz.reset();
    }
}

std::optional<Trouble> StreamWatch::trouble() const {
    if (d_stream_rate_hz) {
        return Trouble{
            kWrongSampleRate,
            fmt::format("the radio's sample rate is {}, and the node was given {}; give "
                        "both a rate that divides the master clock, and resample nothing",
                        *d_stream_rate_hz, d_sample_rate_hz)};
    }
    if (d_odd_gaps == kOddGapsThatTell) {
        return Trouble{kBadTimeTags,
                       "the rx_time tags keep disagreeing with the count of samples; a block "
                       "before the node changes the rate, drops samples or moves tags"};
    }
    if (d_unstamped_s > d_patience_s) {
        return Trouble{kBadTimeTags,
                       "no rx_time tags reach the node; connect its command output to the USRP "
                       "source, and let no block between the two drop tags"};
    }
    return std::nullopt;
}

}  // namespace gr::securend
