// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/terminal_text.h"

#include <fmt/core.h>

namespace securend {

std::string fit_for_terminal(std::string_view message) {
    constexpr std::size_t kLongestBytes = 2000;
    std::string shown;
    for (const char letter : message) {
        const auto code = static_cast<unsigned char>(letter);
        if ((code < 0x20 && letter != '\n' && letter != '\t') || code == 0x7F) {
            shown += fmt::format("\\x{:02X}", code);
        } else {
            shown += letter;
        }
    }
    if (shown.size() <= kLongestBytes) {
        return shown;
    }
    const auto start_of_character = [&](std::size_t at) {
        const std::size_t earliest = at - 3;
        while (at > earliest && (static_cast<unsigned char>(shown[at]) & 0xC0U) == 0x80) {
            --at;
        }
        return at;
    };
    return shown.substr(0, start_of_character(kLongestBytes / 4)) + "…" +
           shown.substr(start_of_character(shown.size() - kLongestBytes / 4));
}

}  // namespace securend
