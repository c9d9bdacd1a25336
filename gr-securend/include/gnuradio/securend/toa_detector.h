// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/securend/api.h>
#include <gnuradio/securend/defaults.h>
#include <gnuradio/sync_block.h>

namespace gr::securend {

/// Finds frames in a stream of complex samples, at a constant false-alarm rate (CFAR).
///
/// Message output `bursts`: the samples around each frame with their time, for frame_decoder; a gap
/// wherever an `rx_time` tag disagrees with the count of samples; and the progress made, at the end
/// of each call of work(). Without an `rx_time` tag, the first sample's time is 0. An `rx_rate` tag
/// that is not `sample_rate` is logged.
class SECUREND_API toa_detector : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<toa_detector>;

    /// \param sample_rate In samples a second.
    /// \param ranging_chips The length of the ranging field, as at the sender.
    /// \param false_alarm_probability The chance that noise makes a detection, per sample.
    static sptr make(double sample_rate, std::size_t ranging_chips = kDefaultRangingChips,
                     double false_alarm_probability = kDefaultFalseAlarmProbability);
};

}  // namespace gr::securend
