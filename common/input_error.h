// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace securend {

/// Something that the user wrote or named is wrong. Programs exit with 2 on it.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;

    /// The message reads "FILE:LINE: CAUSE", or "FILE: CAUSE" when `line` is 0.
    InputError(const std::string& file, std::size_t line, const std::string& cause)
        : std::runtime_error(file + (line > 0 ? ":" + std::to_string(line) : "") + ": " + cause),
          cause_start_(file.size() + (line > 0 ? std::to_string(line).size() + 1 : 0) + 2) {}

    /// Gives the message without its file and line.
    const char* cause() const { return what() + cause_start_; }

private:
    std::size_t cause_start_ = 0;
};

}  // namespace securend
