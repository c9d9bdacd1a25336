// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string_view>

namespace securend::air {

/// A key is a node in a tree of seeds. Every random quantity has its own path from the air's seed,
/// so none depends on the order in which they are drawn.
class RandomKey {
public:
    RandomKey() = default;
    explicit RandomKey(std::uint64_t seed) : bits_(mix(seed)) {}

    RandomKey with(std::uint64_t index) const { return RandomKey(bits_ ^ mix(~index)); }

    RandomKey with(std::string_view label) const {
        RandomKey key = with(label.size());
        for (const char letter : label) {
            key = key.with(static_cast<unsigned char>(letter));
        }
        return key;
    }

    std::uint64_t bits() const { return bits_; }

    double uniform(double low = 0.0, double high = 1.0) const {
        return low + (high - low) * static_cast<double>(bits_ >> 11) * 0x1p-53;
    }

    bool operator==(const RandomKey&) const = default;

private:
    /// This is one step of the SplitMix64 generator.
    static std::uint64_t mix(std::uint64_t x) {
        x += 0x9e3779b97f4a7c15;
        x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
        x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
        return x ^ (x >> 31);
    }

    std::uint64_t bits_ = 0;
};

}  // namespace securend::air
