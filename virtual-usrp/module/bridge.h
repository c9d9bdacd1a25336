// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio_port.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/types/metadata.hpp>

#include <atomic>

/// The device and its streamers share these helpers.
namespace securend::virtual_usrp {

inline air::DeviceTime to_air(const uhd::time_spec_t& time) {
    return {time.get_full_secs(), time.get_frac_secs()};
}

inline uhd::time_spec_t to_uhd(air::DeviceTime time) {
    return {time.seconds, time.fraction_s};
}

/// Calls the air, and turns what it throws into what a UHD driver would.
template <typename Call>
auto translated(const Call& call) {
    try {
        return call();
    } catch (const air::RadioGone& error) {
        throw uhd::io_error(error.what());
    } catch (const std::invalid_argument& error) {
        throw uhd::value_error(error.what());
    }
}

/// The flag is set once a USB radio is known to be unplugged. Its streamers then throw, as libusb's
/// do.
using Unplugged = std::shared_ptr<std::atomic<bool>>;

void issue(air::RadioPort& port, const uhd::stream_cmd_t& command);

bool receive_report(air::RadioPort& port, uhd::async_metadata_t& metadata, double timeout_s);

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<air::RadioPort>& port,
                                        const uhd::stream_args_t& args, std::size_t packet_samples,
                                        Unplugged unplugged);

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<air::RadioPort>& port,
                                        const uhd::stream_args_t& args, Unplugged unplugged);

}  // namespace securend::virtual_usrp
