// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/securend/api.h>
#include <gnuradio/securend/defaults.h>
#include <gnuradio/sync_block.h>

namespace gr::securend {

/// Turns each message on `frames` into one burst, whose marker leaves at the message's time.
///
/// The first sample of a burst has the tags `tx_time` and `packet_len`, for a USRP sink.
class SECUREND_API frame_encoder : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<frame_encoder>;

    /// \param sample_rate In samples a second.
    /// \param tick_rate The radio's master clock rate. A connected USRP's own takes its place.
    /// Bursts start on multiples of 8 ticks.
    /// \param ranging_chips The length of the ranging field.
    static sptr make(double sample_rate, double tick_rate,
                     std::size_t ranging_chips = kDefaultRangingChips);
};

}  // namespace gr::securend
