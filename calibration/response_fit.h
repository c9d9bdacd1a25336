// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_response.h"

#include <map>
#include <optional>

/// This derives each transmitter's and receiver's frequency response from those of the links and of
/// the echoes.
namespace securend::calibration {

/// The first index is the sender's and the second the receiver's. A radio's own echo has the same
/// index twice.
using Route = std::pair<std::size_t, std::size_t>;

/// Only the sum of one radio's `transmit` and another's `receive` has meaning.
struct FittedResponses {
    RadioResponse transmit;
    RadioResponse receive;
};

/// Gives what a pair's two links have that their two echoes lack. A room is the same in both
/// directions and is in neither echo, while each filter of the radios is once in the links and once
/// in the echoes. The result is empty if an echo is missing.
std::optional<RadioResponse> response_of_room(const std::map<Route, RadioResponse>& measured,
                                              Route pair);

/// Splits the links' responses among `radios` radios by least squares. Echoes are left out. All
/// results are centred with the same weights, so that the delays of any two radios still add up.
std::vector<FittedResponses> fit_responses(std::size_t radios,
                                           const std::map<Route, RadioResponse>& measured,
                                           const ResponseWeights& weights);

}  // namespace securend::calibration
