// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/live_air.h"

/// What UHD's device arguments mean. Bad values throw std::invalid_argument.
namespace securend::air {

std::string text_argument(const Arguments& arguments, const std::string& key,
                          const std::string& fallback);

/// The value of `radio`.
std::size_t radio_index(const Arguments& arguments);

/// Name and model alone, which cannot be malformed.
RadioSpec radio_identity(const Arguments& arguments);
RadioSpec radio_spec(const Arguments& arguments);

/// An air without radios.
std::shared_ptr<LiveAir> make_wall_air(const Arguments& arguments);

}  // namespace securend::air
