// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"

#include <optional>
#include <span>

/// A frame's body as bits: length, seed, payload and CRC-32, convolutionally coded and interleaved.
namespace securend::phy {

inline constexpr std::size_t kCodeTailBits = 6;

constexpr std::size_t body_bytes(std::size_t size_class) {
    return 1 + sizeof(Seed) + 2 * size_class + sizeof(std::uint32_t);
}

constexpr std::size_t coded_bits(std::size_t size_class) {
    return 2 * (8 * body_bytes(size_class) + kCodeTailBits);
}

/// The result holds one bit in each byte.
std::vector<std::uint8_t> encode_body(const Frame& frame);

/// `soft_bits` are positive for 0, at any scale. Gives nothing unless the CRC holds.
std::optional<Frame> decode_body(std::span<const float> soft_bits, std::size_t size_class);

}  // namespace securend::phy
