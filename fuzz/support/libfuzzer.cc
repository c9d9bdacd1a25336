// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/support/target.h"

#include <array>
#include <cstdint>
#include <random>

// NOLINTBEGIN(readability-identifier-naming): libFuzzer chose these names.
extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    securend::fuzz::one_input({reinterpret_cast<const char*>(data), size});
    return 0;
}

/// Most changes of bytes break the syntax of JSON or TOML, and never reach the code behind the
/// parser. So every other change puts an awkward value in the place of a number instead.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
    constexpr std::array kValues{
        "0",    "1",     "-1",     "2",          "0.5",        "1000",
        "1e-9", "1e9",   "1e308",  "-1e308",     "1e-320",     "nan",
        "null", "65536", "999999", "2147483648", "4294967296", "9223372036854775807"};
    constexpr std::string_view kOfNumbers = "0123456789+-.e";
    std::minstd_rand random(seed);
    std::string text(reinterpret_cast<const char*>(data), size);
    const std::size_t digit = text.find_first_of("0123456789", random() % (size + 1));
    if (digit != std::string::npos && random() % 2 == 0) {
        const std::size_t first = text.find_last_not_of(kOfNumbers, digit) + 1;
        text.replace(first, text.find_first_not_of(kOfNumbers, digit) - first,
                     kValues.at(random() % kValues.size()));
        if (text.size() <= room) {
            return text.copy(reinterpret_cast<char*>(data), room);
        }
    }
    return LLVMFuzzerMutate(data, size, room);
}
// NOLINTEND(readability-identifier-naming)
