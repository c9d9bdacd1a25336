// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>

/// Finds the stock UHD block at either end of a running block's stream, so that a block can ask its
/// radio for what a user would otherwise have to type. Other blocks may lie between the two.
namespace gr::securend {

enum class StreamEnd { source, sink };

/// Gives nothing if there is no USRP at that end, or if it does not answer.
std::optional<double> master_clock_hz(const gr::block& block, StreamEnd end);

}  // namespace gr::securend
