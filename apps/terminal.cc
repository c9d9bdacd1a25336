// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/terminal.h"

#include "common/terminal_text.h"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

namespace securend::apps {
namespace {

std::string_view environment(const char* name) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): the environment is set only before main starts
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
}

bool is_terminal(int descriptor) {
    return isatty(descriptor) == 1 && environment("TERM") != "dumb";
}

}  // namespace

bool stdout_is_terminal() {
    return is_terminal(STDOUT_FILENO);
}

std::string coloured(std::string_view text, Colour colour) {
    if (!stdout_is_terminal() || !environment("NO_COLOR").empty()) {
        return std::string(text);
    }
    constexpr std::array<int, 4> kAnsiCodes{32, 31, 33, 1};
    return fmt::format("\033[{}m{}\033[0m", kAnsiCodes.at(static_cast<std::size_t>(colour)), text);
}

void print_warnings(std::span<const std::string> warnings) {
    std::fflush(stdout);
    for (const std::string& warning : warnings) {
        fmt::print(stderr, "securend: warning: {}\n", fit_for_terminal(warning));
    }
}

void ProgressLine::show(std::string_view step, double share_done) {
    std::string line = fmt::format("{} {:3.0f}%", step, 100.0 * share_done);
    if (line != shown_ && is_terminal(STDERR_FILENO)) {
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
