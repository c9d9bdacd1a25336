// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <functional>

/// What GNU Radio's message ports lack: a limit on their queues, and an orderly end.
namespace gr::securend {

/// Publishes, after waiting for any subscriber that has fallen far behind. A flood then backs up to
/// the radio, whose overflow is reported, and no queue grows. Stopping the flowgraph ends the wait.
void publish_when_room(gr::basic_block& block, const pmt::pmt_t& port, const pmt::pmt_t& message);

/// Registers an input port whose every message is handled before the block ends with its upstream.
/// A block can have one such port.
void register_drained_input(gr::block& block, const pmt::pmt_t& port,
                            const std::function<void(const pmt::pmt_t&)>& handler);

}  // namespace gr::securend
