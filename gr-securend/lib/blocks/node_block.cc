// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/node_block.h"

#include "blocks/messages.h"
#include "blocks/symbol.h"
#include "blocks/transmit_report.h"

#include <gnuradio/io_signature.h>

#include <cmath>

namespace gr::securend {
namespace {

using ::securend::protocol::TransmitReport;

struct Symbols {
    pmt::pmt_t frames = symbol("frames");
    pmt::pmt_t async_msgs = symbol("async_msgs");
    pmt::pmt_t command = symbol("command");
    pmt::pmt_t stamp_now = pmt::dict_add(pmt::make_dict(), symbol("tag"), pmt::PMT_T);
};

const Symbols& symbols() {
    static const Symbols interned;
    return interned;
}

}  // namespace

node_block::node_block(Node node)
    : gr::block("protocol_node", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_node(std::move(node)) {
    message_port_register_in(symbols().frames);
    message_port_register_in(symbols().async_msgs);
    message_port_register_out(symbols().frames);
    message_port_register_out(symbols().command);
    set_msg_handler(symbols().frames, [this](const pmt::pmt_t& pdu) { handle_frame(pdu); });
    set_msg_handler(symbols().async_msgs, [this](const pmt::pmt_t& pdu) { handle_report(pdu); });
}

void node_block::with_node(const std::function<void(Node&)>& action) {
    const std::scoped_lock lock(d_mutex);
    action(d_node);
    send_queued();
}

void node_block::poll() {
    with_node([this](Node& node) {
        // A fresh stamp nearly always comes within this time. Waiting it out in any case keeps
        // the moment of a decision from depending on how threads were scheduled.
        const double stamp_wait_s = 0.75 * node.settings().policy.reply_delay_s;
        node.poll(d_progress.time, std::min(d_progress.last_stamp, d_progress.time - stamp_wait_s));
    });
}

void node_block::expect_restart() {
    const std::scoped_lock lock(d_mutex);
    d_restarting = true;
}

bool node_block::await_input(std::uint64_t samples, std::uint64_t reports,
                             std::chrono::seconds patience) {
    std::unique_lock lock(d_mutex);
    return d_input_handled.wait_for(
        lock, patience, [&] { return d_progress.samples >= samples && d_reports >= reports; });
}

::securend::StreamProgress node_block::progress() const {
    const std::scoped_lock lock(d_mutex);
    return d_progress;
}

std::uint64_t node_block::bursts_sent() const {
    const std::scoped_lock lock(d_mutex);
    return d_bursts_sent;
}

std::optional<::securend::Timestamp> node_block::latest_held_burst() const {
    const std::scoped_lock lock(d_mutex);
    return d_latest_held_burst;
}

void node_block::handle_frame(const pmt::pmt_t& pdu) {
    with_node([&](Node& node) {
        if (const auto progress = messages::as_progress(pdu)) {
            handle_progress(*progress);
        } else if (const auto reception = messages::as_reception(pdu)) {
            node.on_reception(*reception);
        } else if (const auto gap = messages::as_gap(pdu)) {
            if (std::exchange(d_restarting, false)) {
                node.on_restart(*gap);
            } else {
                node.on_gap(*gap);
            }
        }
    });
    d_input_handled.notify_all();
}

void node_block::handle_progress(const ::securend::StreamProgress& progress) {
    d_progress = progress;
    // A radio keeps no burst past its time, even if its report was lost.
    if (d_latest_held_burst && progress.last_stamp - *d_latest_held_burst > 1.0) {
        d_latest_held_burst.reset();
    }
    // gr-uhd stamps the stream only after an overflow. If the device's time stepped, arrivals
    // would be counted on the old time and replies sent on the new, so stamps are asked for.
    if (std::abs(progress.time - d_stamp_asked) >= d_node.settings().policy.reply_delay_s / 8.0) {
        d_stamp_asked = progress.time;
        message_port_pub(symbols().command, symbols().stamp_now);
    }
}

void node_block::handle_report(const pmt::pmt_t& message) {
    with_node([&](Node& node) {
        ++d_reports;
        if (const std::optional<TransmitReport> report = as_report(message)) {
            node.on_report(*report);
            if (report->time >= d_latest_held_burst) {
                d_latest_held_burst.reset();
            }
        }
    });
    d_input_handled.notify_all();
}

void node_block::send_queued() {
    for (const ::securend::Transmission& transmission : d_node.take_transmissions()) {
        ++d_bursts_sent;
        const auto start = transmission.time - d_node.settings().airtime.before_marker_s;
        d_latest_held_burst = std::max(d_latest_held_burst.value_or(start), start);
        message_port_pub(symbols().frames, messages::to_pdu(transmission));
    }
}

}  // namespace gr::securend
