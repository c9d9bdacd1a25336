// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/connected_usrp.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/uhd/usrp_block.h>

#include <vector>

namespace gr::securend {
namespace {

std::vector<gr::block_sptr> neighbours_towards(const gr::block& block, StreamEnd end) {
    std::vector<gr::block_sptr> found;
    const gr::block_detail_sptr detail = block.detail();
    if (!detail) {
        return found;
    }
    if (end == StreamEnd::source) {
        for (int port = 0; port < detail->ninputs(); ++port) {
            found.push_back(detail->input(port)->buffer()->link());
        }
        return found;
    }
    for (int port = 0; port < detail->noutputs(); ++port) {
        const gr::buffer_sptr buffer = detail->output(port);
        for (std::size_t reader = 0; reader < buffer->nreaders(); ++reader) {
            found.push_back(buffer->reader(reader)->link());
        }
    }
    return found;
}

/// Finds the nearest USRP block along the stream. GNU Radio's streams have no loops, so the search
/// ends.
std::shared_ptr<gr::uhd::usrp_block> connected_usrp(const gr::block& block, StreamEnd end) {
    std::vector<gr::block_sptr> reached = neighbours_towards(block, end);
    for (std::size_t next = 0; next < reached.size(); ++next) {
        if (auto usrp = std::dynamic_pointer_cast<gr::uhd::usrp_block>(reached[next])) {
            return usrp;
        }
        const std::vector<gr::block_sptr> further = neighbours_towards(*reached[next], end);
        reached.insert(reached.end(), further.begin(), further.end());
    }
    return nullptr;
}

}  // namespace

std::optional<double> master_clock_hz(const gr::block& block, StreamEnd end) {
    try {
        const auto usrp = connected_usrp(block, end);
        return usrp ? std::optional(usrp->get_clock_rate()) : std::nullopt;
    } catch (const std::exception&) {
        // The stream of a radio that is gone ends by itself, and its block gives the cause.
        return std::nullopt;
    }
}

std::optional<UsrpState> state_of_source(const gr::block& block) {
    const auto source = connected_usrp(block, StreamEnd::source);
    if (!source) {
        return std::nullopt;
    }
    const ::uhd::usrp::multi_usrp::sptr device = source->get_device();
    return UsrpState{.serial = source->get_usrp_info().get("mboard_serial", ""),
                     .master_clock_hz = source->get_clock_rate(),
                     .center_freq_hz = source->get_center_freq(),
                     .tx_gain_db = device->get_tx_gain(),
                     .rx_gain_db = source->get_gain(),
                     .reference = source->get_clock_source(0)};
}

}  // namespace gr::securend
