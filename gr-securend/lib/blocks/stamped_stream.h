// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/tags.h>

#include <cmath>
#include <span>

/// For blocks that read a stream with gr-uhd's `rx_time` tags.
namespace gr::securend {

inline const pmt::pmt_t& rx_time_key() {
    static const pmt::pmt_t key = pmt::mp("rx_time");
    return key;
}

/// A stamp this close to the running count only repeats it, as after a retune.
inline bool is_same_time(const ::securend::Timestamp& stamp, const ::securend::Timestamp& counted) {
    return std::abs(stamp - counted) < 1e-11;
}

/// Gives the samples between stamps, and the stamps, in the order in which GNU Radio keeps
/// them. A malformed stamp has no value.
void split_at_stamps(std::span<const gr_complex> samples, std::uint64_t first_offset,
                     const std::vector<gr::tag_t>& stamps, const auto& on_samples,
                     const auto& on_stamp) {
    std::size_t done = 0;
    for (const gr::tag_t& stamp : stamps) {
        if (const std::size_t place = stamp.offset - first_offset; place > done) {
            on_samples(samples.subspan(done, place - done));
            done = place;
        }
        on_stamp(messages::as_time(stamp.value));
    }
    on_samples(samples.subspan(done));
}

}  // namespace gr::securend
