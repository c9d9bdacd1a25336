// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages.h"
#include "blocks/symbol.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <cmath>
#include <span>
#include <utility>

/// These are helpers for blocks that read a stream with gr-uhd's `rx_time` and `rx_rate` tags.
namespace gr::securend {

inline const pmt::pmt_t& rx_time_key() {
    static const pmt::pmt_t key = symbol("rx_time");
    return key;
}

/// A stamp this close to the running count only repeats it, as after a retune.
inline bool is_same_time(const ::securend::Timestamp& stamp, const ::securend::Timestamp& counted) {
    return std::abs(stamp - counted) < 1e-11;
}

/// Compares the stream's `rx_rate` tags with the rate by which a block counts time.
class RateCheck {
public:
    explicit RateCheck(double sample_rate_hz) : d_given_hz(sample_rate_hz) {}

    /// Reads the rates among `tags`, logs each new one that is wrong, and leaves only the stamps.
    void keep_stamps(std::vector<gr::tag_t>& tags, const gr::logger_ptr& logger) {
        static const pmt::pmt_t rate_key = symbol("rx_rate");
        for (const gr::tag_t& tag : tags) {
            if (pmt::eq(tag.key, rate_key) && pmt::is_real(tag.value)) {
                note(pmt::to_double(tag.value), logger);
            }
        }
        std::erase_if(tags, [](const gr::tag_t& tag) { return !pmt::eq(tag.key, rx_time_key()); });
    }

    /// The stream's latest rate, if that is not the block's.
    std::optional<double> other_rate_hz() const { return d_other_hz; }

private:
    // In C++20, only this macro takes a text made at run time in every release of GNU Radio 3.10.
    void note(double tagged_hz, const gr::logger_ptr& logger) {
        // Two ways to divide a master clock can differ in the last digit.
        if (!std::isfinite(tagged_hz) || std::abs(tagged_hz / d_given_hz - 1.0) < 1e-15) {
            d_other_hz.reset();
        } else if (std::exchange(d_other_hz, tagged_hz) != tagged_hz) {
            GR_LOG_WARN(logger, fmt::format("the stream's rx_rate is {}, but this block was given "
                                            "a sample rate of {}; unless "
                                            "a block between them resamples, its times are wrong",
                                            tagged_hz, d_given_hz));
        }
    }

    double d_given_hz;
    std::optional<double> d_other_hz;
};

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
