// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/sample_listener.h"

#include <gnuradio/sync_block.h>

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace securend::controller {

/// The block that hands a stream, with its times, to a SampleListener.
class SampleTap final : public gr::sync_block {
public:
    SampleTap(std::shared_ptr<SampleListener> listener, double sample_rate_hz);

    /// Waits until the listener has had that many.
    bool await_samples(std::uint64_t samples, std::chrono::seconds patience);

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    std::shared_ptr<SampleListener> listener_;
    double sample_rate_hz_;
    Timestamp origin_;
    std::int64_t since_origin_ = 0;

    std::mutex mutex_;
    std::condition_variable handed_on_;
    std::uint64_t samples_ = 0;
};

}  // namespace securend::controller
