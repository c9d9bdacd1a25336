// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"

#include <boost/thread/thread.hpp>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

namespace gr::securend {
namespace {

/// Above the 100 at which the scheduler prunes a port that has no handler.
constexpr std::size_t kMostQueued = 128;

bool is_running(const gr::basic_block_sptr& subscriber) {
    const auto block = std::dynamic_pointer_cast<gr::block>(subscriber);
    return block && block->detail() && !block->detail()->done() && !block->finished();
}

}  // namespace

void publish_when_room(gr::basic_block& block, const pmt::pmt_t& port, const pmt::pmt_t& message) {
    for (pmt::pmt_t list = block.message_subscribers(port); pmt::is_pair(list);
         list = pmt::cdr(list)) {
        const gr::basic_block_sptr subscriber = global_block_registry.block_lookup(pmt::caar(list));
        while (subscriber->nmsgs(pmt::cdar(list)) >= kMostQueued && is_running(subscriber)) {
            // Boost's sleep, since the scheduler stops a block by interrupting its thread.
            boost::this_thread::sleep(boost::posix_time::microseconds(100));
        }
    }
    block.message_port_pub(port, message);
}

void register_drained_input(gr::block& block, const pmt::pmt_t& port,
                            const std::function<void(const pmt::pmt_t&)>& handler) {
    block.message_port_register_in(port);
    block.set_msg_handler(port, handler);
    // The scheduler may see the upstream's "done" before the messages that preceded it.
    block.set_msg_handler(pmt::mp("system"), [&block, port, handler](const pmt::pmt_t& notice) {
        while (const pmt::pmt_t message = block.delete_head_nowait(port)) {
            handler(message);
        }
        block.system_handler(notice);
    });
}

}  // namespace gr::securend
