// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/relay_end.h"

#include "blocks/connected_usrp.h"
#include "blocks/symbol.h"
#include "phy/forwarding.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::securend {
namespace {

using ::securend::Timestamp;

constexpr std::size_t kMostRemembered = 1000;

pmt::pmt_t timed_pdu(const char* key, const Timestamp& time,
                     const std::vector<gr_complex>& samples) {
    return pmt::cons(pmt::dict_add(pmt::make_dict(), symbol(key), messages::to_time_tuple(time)),
                     pmt::init_c32vector(samples.size(), samples));
}

}  // namespace

relay_end::relay_end(double sample_rate, double tick_rate, std::size_t longest_burst_samples)
    : gr::sync_block("relay_end", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
      d_sample_rate(sample_rate),
      d_given_tick_rate(tick_rate),
      d_rate_check(sample_rate),
      d_gate(longest_burst_samples) {
    message_port_register_out(symbol("heard"));
    message_port_register_out(symbol("bursts"));
    message_port_register_in(symbol("carry"));
    set_msg_handler(symbol("carry"), [this](const pmt::pmt_t& pdu) {
        const std::scoped_lock lock(d_mutex);
        carry(pdu);
        ++d_offered;
        d_input_handled.notify_all();
    });
}

void relay_end::set_carrying(bool carrying, double delay_s) {
    const std::scoped_lock lock(d_mutex);
    d_carrying = carrying;
    d_delay_s = delay_s;
}

bool relay_end::await_samples(std::uint64_t samples, std::chrono::seconds patience) {
    std::unique_lock lock(d_mutex);
    return d_input_handled.wait_for(lock, patience, [&] { return d_samples >= samples; });
}

bool relay_end::await_offers(std::uint64_t bursts, std::chrono::seconds patience) {
    std::unique_lock lock(d_mutex);
    return d_input_handled.wait_for(lock, patience, [&] { return d_offered >= bursts; });
}

std::uint64_t relay_end::bursts_heard() const {
    const std::scoped_lock lock(d_mutex);
    return d_heard;
}

std::uint64_t relay_end::bursts_sent() const {
    const std::scoped_lock lock(d_mutex);
    return d_sent;
}

std::vector<relay_end::Carried> relay_end::take_carried() {
    const std::scoped_lock lock(d_mutex);
    const auto count =
        static_cast<std::ptrdiff_t>(std::min(std::exchange(d_untaken, 0), d_carried.size()));
    return {d_carried.end() - count, d_carried.end()};
}

int relay_end::work(int count, gr_vector_const_void_star& inputs,
                    gr_vector_void_star& /*outputs*/) {
    const std::span samples(static_cast<const gr_complex*>(inputs[0]),
                            static_cast<std::size_t>(count));
    std::vector<gr::tag_t> stamps;
    get_tags_in_window(stamps, 0, 0, samples.size());
    d_rate_check.keep_stamps(stamps, d_logger);

    const std::scoped_lock lock(d_mutex);
    split_at_stamps(
        samples, nitems_read(0), stamps, [this](std::span<const gr_complex> part) { listen(part); },
        [this](const std::optional<Timestamp>& stamp) {
            d_origin = stamp.value_or(Timestamp());
            d_gate.restart();
        });
    d_samples += samples.size();
    d_input_handled.notify_all();
    return count;
}

void relay_end::listen(std::span<const gr_complex> samples) {
    for (const EnergyGate::Burst& burst : d_gate.push(samples)) {
        const Timestamp start = d_origin.plus_samples(burst.first_sample, d_sample_rate);
        // Leakage of what this end sent would otherwise go round for ever. It comes late by the
        // radio's own delay, so the gate can cut its tail off as a burst of its own.
        constexpr double kTailSamples = 512;
        const double samples_held = static_cast<double>(burst.samples.size()) + kTailSamples;
        if (!overlaps_own_transmission(start - kTailSamples / d_sample_rate,
                                       samples_held / d_sample_rate)) {
            ++d_heard;
            message_port_pub(symbol("heard"), timed_pdu("rx_time", start, burst.samples));
        }
    }
}

void relay_end::carry(const pmt::pmt_t& pdu) {
    if (!d_carrying || !pmt::is_pdu(pdu) || !pmt::is_c32vector(pmt::cdr(pdu))) {
        return;
    }
    const auto heard = messages::as_time(pmt::dict_ref(pmt::car(pdu), rx_time_key(), pmt::PMT_NIL));
    if (!heard) {
        return;
    }
    if (!d_tick_rate) {
        d_tick_rate = master_clock_hz(*this, StreamEnd::source).value_or(d_given_tick_rate);
    }
    const Timestamp start =
        ::securend::phy::start_from(*heard + d_delay_s, d_sample_rate, *d_tick_rate);
    std::vector<gr_complex> samples = pmt::c32vector_elements(pmt::cdr(pdu));
    const double duration_s = static_cast<double>(samples.size()) / d_sample_rate;
    if (samples.empty() || overlaps_own_transmission(start, duration_s)) {
        return;
    }
    ::securend::phy::scale_to_full_level(samples);
    d_carried.push_back({*heard, start, duration_s});
    if (d_carried.size() > kMostRemembered) {
        d_carried.pop_front();
    }
    ++d_untaken;
    ++d_sent;
    message_port_pub(symbol("bursts"), timed_pdu("tx_time", start, samples));
}

bool relay_end::overlaps_own_transmission(const Timestamp& start, double duration_s) const {
    return std::ranges::any_of(d_carried, [&](const Carried& own) {
        return start - own.sent < own.duration_s && own.sent - start < duration_s;
    });
}

}  // namespace gr::securend
