// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/securend/api.h>
#include <gnuradio/securend/defaults.h>

namespace gr::securend {

/// One end of a relay, between a USRP source and a USRP sink. It forwards bursts of samples,
/// unchanged but for their level.
///
/// Bursts that it hears leave on `heard`, for the other end's `carry`. Those that it is to carry
/// leave on the stream output, timed and with the length tag `packet_len`.
class SECUREND_API sdr_relay_end : virtual public gr::hier_block2 {
public:
    using sptr = std::shared_ptr<sdr_relay_end>;

    /// \param sample_rate In samples a second.
    /// \param tick_rate The radio's master clock rate. A connected USRP's own takes its place.
    /// \param delay_ms From a burst's start at the other end to its start at this one. The two
    ///     radios' clocks must agree to well within it.
    /// \param ranging_chips As at the nodes. It sets the longest burst that is carried in one
    /// piece.
    static sptr make(double sample_rate, double tick_rate, double delay_ms,
                     std::size_t ranging_chips = kDefaultRangingChips);
};

}  // namespace gr::securend
