// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>
#include <string>

/// Finds the stock UHD block at either end of a running block's stream, so that a block can ask its
/// radio for what a user would otherwise have to type. Other blocks may lie between the two.
namespace gr::securend {

enum class StreamEnd { source, sink };

/// Gives nothing if there is no USRP at that end, or if it does not answer.
std::optional<double> master_clock_hz(const gr::block& block, StreamEnd end);

/// Apart from the rate, a calibration is tied to these.
struct UsrpState {
    std::string serial;
    double master_clock_hz = 0.0;
    double center_freq_hz = 0.0;
    double tx_gain_db = 0.0;
    double rx_gain_db = 0.0;
    std::string reference;

    bool operator==(const UsrpState&) const = default;
};

/// Asks the USRP source that feeds the block. It gives nothing if there is none, and throws if the
/// radio does not answer.
std::optional<UsrpState> state_of_source(const gr::block& block);

}  // namespace gr::securend
