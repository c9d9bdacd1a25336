// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"
#include "tests/support/files.h"

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace securend::fuzz {

/// Each target defines this. Any exception that leaves it is a fault.
void one_input(std::string_view bytes);

/// Ends the program unless a promise of the code under test holds.
inline void expect(bool holds, const char* promise) {
    if (!holds) {
        std::fprintf(stderr, "broken promise: %s\n", promise);
        std::abort();
    }
}

/// Runs a reader, for which an InputError is a right answer.
void may_refuse(const auto& read) {
    try {
        read();
    } catch (const InputError& error) {
        expect(*error.cause() != '\0', "a refusal names its cause");
    }
}

/// Writes a file for a reader that takes a path. All such files share one folder, which is removed
/// when the program ends.
inline std::filesystem::path file_holding(const std::string& name, std::string_view content) {
    static const testing::ScratchFolder folder;
    return folder.write(name, std::string(content));
}

/// Takes a value off the front of the input. Bytes that the input lacks count as zero.
template <typename Value>
Value take(std::string_view& bytes) {
    Value value{};
    bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(&value), sizeof(value)));
    return value;
}

/// Takes what precedes `mark` off the front of the input, and drops the mark.
inline std::string_view take_until(char mark, std::string_view& bytes) {
    const std::string_view front = bytes.substr(0, bytes.find(mark));
    bytes.remove_prefix(std::min(front.size() + 1, bytes.size()));
    return front;
}

}  // namespace securend::fuzz
