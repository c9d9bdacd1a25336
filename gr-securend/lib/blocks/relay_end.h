// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/energy_gate.h"
#include "blocks/stamped_stream.h"
#include "core/timestamp.h"

#include <gnuradio/sync_block.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::securend {

/// One end of a relay that forwards samples, unchanged but for their level.
///
/// Its input is its radio's stream. Bursts that it hears leave on "heard" for the other end's
/// "carry" port: the adversary channel. Those that it is to carry leave on "bursts", with a
/// `tx_time`, for a PDU-to-tagged-stream block and the USRP sink. The ends' clocks must agree to
/// well within the delay.
class relay_end : public gr::sync_block {
public:
    using sptr = std::shared_ptr<relay_end>;

    /// The times of a burst's first sample: at the other end, and at this one.
    struct Carried {
        ::securend::Timestamp heard;
        ::securend::Timestamp sent;
        double duration_s = 0.0;
    };

    relay_end(double sample_rate, double tick_rate, std::size_t longest_burst_samples);

    /// Whether this end transmits, and how long after the other end heard a burst.
    void set_carrying(bool carrying, double delay_s);

    /// Each waits until that much has been dealt with.
    bool await_samples(std::uint64_t samples, std::chrono::seconds patience);
    bool await_offers(std::uint64_t bursts, std::chrono::seconds patience);

    std::uint64_t bursts_heard() const;
    std::uint64_t bursts_sent() const;

    /// Returns the bursts that were carried since the last call, but at most the latest thousand.
    std::vector<Carried> take_carried();

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    void listen(std::span<const gr_complex> samples);
    void carry(const pmt::pmt_t& pdu);
    bool overlaps_own_transmission(const ::securend::Timestamp& start, double duration_s) const;

    const double d_sample_rate;
    const double d_given_tick_rate;
    std::optional<double> d_tick_rate;
    RateCheck d_rate_check;

    mutable std::mutex d_mutex;
    std::condition_variable d_input_handled;
    EnergyGate d_gate;
    ::securend::Timestamp d_origin;
    bool d_carrying = false;
    double d_delay_s = 0.0;
    std::deque<Carried> d_carried;
    std::size_t d_untaken = 0;
    std::uint64_t d_samples = 0;
    std::uint64_t d_heard = 0;
    std::uint64_t d_offered = 0;
    std::uint64_t d_sent = 0;
};

}  // namespace gr::securend
