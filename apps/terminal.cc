// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/terminal.h"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

namespace securend::apps {

bool stdout_is_terminal() {
    return isatty(STDOUT_FILENO) == 1;
}

std::string coloured(std::string_view text, Colour colour) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing here sets the environment
    if (!stdout_is_terminal() || std::getenv("NO_COLOR") != nullptr) {
        return std::string(text);
    }
    constexpr std::array<int, 4> kAnsiCodes{32, 31, 33, 1};
    return fmt::format("\033[{}m{}\033[0m", kAnsiCodes.at(static_cast<std::size_t>(colour)), text);
}

void ProgressLine::show(std::string_view step, double share_done) {
    std::string line = fmt::format("{} {:3.0f}%", step, 100.0 * share_done);
    if (line != shown_ && isatty(STDERR_FILENO) == 1) {
        fmt::print(stderr, "\r\033[K{}", line);
        shown_ = std::move(line);
    }
}

void ProgressLine::wipe() {
    if (!shown_.empty()) {
        std::fputs("\r\033[K", stderr);
        shown_.clear();
    }
}

}  // namespace securend::apps
