// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/live_air.h"

/// These functions interpret UHD's device arguments. Bad values throw std::invalid_argument.
namespace securend::air {

std::string text_argument(const Arguments& arguments, const std::string& key,
                          const std::string& fallback);

/// Gives the value of the argument `radio`.
std::size_t radio_index(const Arguments& arguments);

/// Gives only the radio's name and model, and so never throws.
RadioSpec radio_identity(const Arguments& arguments);
RadioSpec radio_spec(const Arguments& arguments);

/// Makes an air that follows the wall clock, and has no radios yet.
std::shared_ptr<LiveAir> make_wall_air(const Arguments& arguments);

}  // namespace securend::air
