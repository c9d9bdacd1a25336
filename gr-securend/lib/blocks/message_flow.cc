// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"

#include "blocks/symbol.h"

#include <boost/thread/thread.hpp>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

namespace gr::securend {
namespace {

/// The limit is above the 100 messages at which the scheduler prunes a port that has no handler.
constexpr std::size_t kMostQueued = 128;

bool is_running(const gr::basic_block_sptr& subscriber) {
    const auto block = std::dynamic_pointer_cast<gr::block>(subscriber);
    return block && block->detail() && !block->detail()->done() && !block->finished();
}

}  // namespace

LimitedOutput::LimitedOutput(gr::basic_block& block, const pmt::pmt_t& subscribers,
                             const char* port)
    : d_port(symbol(port)), d_subscribers(subscribers) {
    block.message_port_register_out(d_port);
}

void LimitedOutput::publish(const pmt::pmt_t& message) {
    if (d_looked_up != d_subscribers) {
        d_looked_up = d_subscribers;
        d_inputs.clear();
        for (pmt::pmt_t list = pmt::dict_ref(d_looked_up, d_port, pmt::PMT_NIL); pmt::is_pair(list);
             list = pmt::cdr(list)) {
            d_inputs.emplace_back(global_block_registry.block_lookup(pmt::caar(list)),
                                  pmt::cdar(list));
        }
    }
    for (const auto& [block, port] : d_inputs) {
        if (const gr::basic_block_sptr subscriber = block.lock()) {
            while (subscriber->nmsgs(port) >= kMostQueued && is_running(subscriber)) {
                // This is Boost's sleep, since the scheduler stops a block by interrupting its
                // thread.
                boost::this_thread::sleep(boost::posix_time::microseconds(100));
            }
            subscriber->post(port, message);
        }
    }
}

void register_drained_input(gr::block& block, const pmt::pmt_t& port,
                            const std::function<void(const pmt::pmt_t&)>& handler) {
    block.message_port_register_in(port);
    block.set_msg_handler(port, handler);
    // The scheduler may see the upstream's "done" before the messages that preceded it.
    block.set_msg_handler(symbol("system"), [&block, port, handler](const pmt::pmt_t& notice) {
        while (const pmt::pmt_t message = block.delete_head_nowait(port)) {
            handler(message);
        }
        block.system_handler(notice);
    });
}

}  // namespace gr::securend
