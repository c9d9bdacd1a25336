// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <string_view>

namespace securend {

/// Makes an error or a warning safe to print. Messages quote the input, which may be anything, so
/// control characters are spelt out, and a message of over 2000 bytes loses its middle.
std::string fit_for_terminal(std::string_view message);

}  // namespace securend
