// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"

#include <gnuradio/securend/frame_decoder.h>

#include <span>

namespace gr::securend {

/// Gives a decoder the calibrated responses with which frames may reach it. Any thread may call it.
void expect_responses(frame_decoder& decoder,
                      std::span<const ::securend::FrequencyResponse> responses);

}  // namespace gr::securend
