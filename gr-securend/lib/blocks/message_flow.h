// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <functional>

/// This part adds what GNU Radio's message ports lack: a limit on their queues, and an orderly end.
namespace gr::securend {

/// A block's output port, with a limit on its subscribers' queues.
class LimitedOutput {
public:
    /// Registers the port. `subscribers` is the block's own `d_message_subscribers`.
    LimitedOutput(gr::basic_block& block, const pmt::pmt_t& subscribers, const char* port);

    /// Waits for any subscriber that has fallen far behind. A flood then backs up to the radio,
    /// whose overflow is reported, and no queue grows. Stopping the flowgraph ends the wait.
    void publish(const pmt::pmt_t& message);

private:
    const pmt::pmt_t d_port;
    const pmt::pmt_t& d_subscribers;
    /// Looking the subscribers up costs as much as searching 1,000 samples, so it is done only when
    /// the block's list is no longer this one.
    pmt::pmt_t d_looked_up;
    std::vector<std::pair<std::weak_ptr<gr::basic_block>, pmt::pmt_t>> d_inputs;
};

/// Registers an input port whose every message is handled before the block ends with its upstream.
/// A block can have one such port.
void register_drained_input(gr::block& block, const pmt::pmt_t& port,
                            const std::function<void(const pmt::pmt_t&)>& handler);

}  // namespace gr::securend
