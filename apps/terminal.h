// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace securend::apps {

enum class Colour { green, red, yellow, bold };

/// A terminal that understands escape codes, so not one with TERM=dumb.
bool stdout_is_terminal();

/// Plain text unless standard output is a terminal and NO_COLOR is unset.
std::string coloured(std::string_view text, Colour colour);

/// On standard error, after whatever was printed so far.
void print_warnings(std::span<const std::string> warnings);

/// One line of progress on standard error, shown only on a terminal, and wiped at the end.
class ProgressLine {
public:
    ProgressLine() = default;
    ProgressLine(const ProgressLine&) = delete;
    ProgressLine& operator=(const ProgressLine&) = delete;
    ~ProgressLine() { wipe(); }

    void show(std::string_view step, double share_done);
    void wipe();

    /// For the functions that report their progress. It must not outlive the line.
    auto callback() {
        return [this](const std::string& step, double share_done) { show(step, share_done); };
    }

private:
    std::string shown_;
};

}  // namespace securend::apps
