// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/securend/api.h>
#include <gnuradio/securend/defaults.h>

namespace gr::securend {

/// Decodes the bursts of toa_detector, and times each on its secret ranging field.
///
/// Message input `bursts`, message output `frames`. Gaps and progress pass through in order.
class SECUREND_API frame_decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_decoder>;

    /// \param sample_rate In samples a second.
    /// \param ranging_chips The length of the ranging field, as at the sender.
    /// \param false_path_probability The bound on the chance that blindly injected chips make an
    ///     early path, per frame.
    static sptr make(double sample_rate, std::size_t ranging_chips = kDefaultRangingChips,
                     double false_path_probability = kDefaultFalsePathProbability);
};

}  // namespace gr::securend
