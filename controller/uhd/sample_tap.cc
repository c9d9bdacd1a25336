// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/sample_tap.h"

#include "blocks/stamped_stream.h"

#include <gnuradio/io_signature.h>

namespace securend::controller {

SampleTap::SampleTap(std::shared_ptr<SampleListener> listener, double sample_rate_hz)
    : gr::sync_block("sample_tap", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                     gr::io_signature::make(0, 0, 0)),
      listener_(std::move(listener)),
      sample_rate_hz_(sample_rate_hz) {}

bool SampleTap::await_samples(std::uint64_t samples, std::chrono::seconds patience) {
    std::unique_lock lock(mutex_);
    return handed_on_.wait_for(lock, patience, [&] { return samples_ >= samples; });
}

int SampleTap::work(int count, gr_vector_const_void_star& inputs,
                    gr_vector_void_star& /*outputs*/) {
    using namespace gr::securend;
    std::vector<gr::tag_t> stamps;
    get_tags_in_window(stamps, 0, 0, count, rx_time_key());
    const auto next_time = [&] { return origin_.plus_samples(since_origin_, sample_rate_hz_); };
    split_at_stamps(
        {static_cast<const gr_complex*>(inputs[0]), static_cast<std::size_t>(count)},
        nitems_read(0), stamps,
        [&](std::span<const gr_complex> samples) {
            listener_->on_samples(next_time(), since_origin_ > 0, samples);
            since_origin_ += std::ssize(samples);
        },
        [&](const std::optional<Timestamp>& stamp) {
            if (!stamp || !is_same_time(*stamp, next_time())) {
                origin_ = stamp.value_or(next_time());
                since_origin_ = 0;
            }
        });
    const std::scoped_lock lock(mutex_);
    samples_ += static_cast<std::uint64_t>(count);
    handed_on_.notify_all();
    return count;
}

}  // namespace securend::controller
