// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"
#include "phy/settings.h"

#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/toa_detector.h>

#include <span>

/// What this tree may do with the receiver's two blocks, beyond their installed interface.
namespace gr::securend {

/// These take all of the receiver's settings, where the public `make` takes a few by name.
toa_detector::sptr make_toa_detector(const ::securend::phy::ReceiverSettings& settings);
frame_decoder::sptr make_frame_decoder(const ::securend::phy::ReceiverSettings& settings);

/// Gives a decoder the calibrated responses with which frames may reach it. Any thread may call it.
void expect_responses(frame_decoder& decoder,
                      std::span<const ::securend::FrequencyResponse> responses);

}  // namespace gr::securend
