// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/noise.h"

#include "air/vector_math.h"

#include <array>
#include <bit>

namespace securend::air {
namespace {

struct Words {
    std::uint32_t a;
    std::uint32_t b;
};

/// This is Threefry-2x32 with 13 rounds (Salmon et al., SC 2011), a counter-based generator, so
/// samples can be drawn in any order.
[[gnu::always_inline]] inline Words threefry(Words counter, Words key) {
    constexpr std::array kRotations{13, 15, 26, 6, 17, 29, 16, 24};
    const std::array<std::uint32_t, 3> schedule{key.a, key.b, 0x1bd11bda ^ key.a ^ key.b};
    Words x{counter.a + key.a, counter.b + key.b};
#pragma GCC unroll 13
    for (std::uint32_t round = 0; round < 13; ++round) {
        x.a += x.b;
        x.b = std::rotl(x.b, kRotations[round % 8]) ^ x.a;
        if (round % 4 == 3) {
            const std::uint32_t injection = round / 4 + 1;
            x.a += schedule[injection % 3];
            x.b += schedule[(injection + 1) % 3] + injection;
        }
    }
    return x;
}

/// Gives -ln(u) for 0 < u <= 1, from the series of artanh on a mantissa near one.
[[gnu::always_inline]] inline float negative_log(float u) {
    constexpr auto kRootHalf = std::bit_cast<std::int32_t>(std::numbers::sqrt2_v<float> / 2);
    const auto bits = std::bit_cast<std::int32_t>(u);
    const std::int32_t exponent = (bits - kRootHalf) >> 23;
    const auto mantissa = std::bit_cast<float>(bits - exponent * (1 << 23));
    const float s = (1.0F - mantissa) / (1.0F + mantissa);
    const float s2 = s * s;
    return s * (2.0F + s2 * (2.0F / 3 + s2 * (2.0F / 5 + s2 * (2.0F / 7)))) -
           static_cast<float>(exponent) * std::numbers::ln2_v<float>;
}

/// This Taylor series is good to 4e-6 within a quarter turn of zero.
[[gnu::always_inline]] inline float sine(float x) {
    const float x2 = x * x;
    return x * (1.0F +
                x2 * (-1.0F / 6 + x2 * (1.0F / 120 + x2 * (-1.0F / 5040 + x2 * (1.0F / 362880)))));
}

}  // namespace

SECUREND_VECTORISED void add_noise(RandomKey key, std::uint64_t tile, float rms, Sample* samples) {
    const Words key_words{static_cast<std::uint32_t>(key.bits()),
                          static_cast<std::uint32_t>(key.bits() >> 32)};
    const auto low = static_cast<std::uint32_t>(tile * kTile);
    const auto high = static_cast<std::uint32_t>(tile * kTile >> 32);
    std::array<std::uint32_t, kTile> first;
    std::array<std::uint32_t, kTile> second;
    for (std::uint32_t i = 0; i < kTile; ++i) {
        const Words random = threefry({low + i, high}, key_words);
        first[i] = random.a;
        second[i] = random.b;
    }
    // This is Box and Muller's transform. 39 bits for the radius keep the tail true down to 1e-12.
    constexpr float kPi = std::numbers::pi_v<float>;
    auto* out = reinterpret_cast<float*>(samples);
    for (std::size_t i = 0; i < kTile; ++i) {
        const auto coarse = static_cast<float>(static_cast<std::int32_t>(first[i] >> 1));
        const auto fine = static_cast<float>(static_cast<std::int32_t>(second[i] & 0xff));
        const float radius =
            rms * std::sqrt(negative_log(coarse * 0x1p-31F + (fine + 0.5F) * 0x1p-39F));
        const float angle =
            (static_cast<float>(static_cast<std::int32_t>(second[i]) >> 8) + 0.5F) * kPi * 0x1p-24F;
        // The angle covers half a turn, and the last spare bit picks the half.
        const auto mirrored =
            std::bit_cast<float>(std::bit_cast<std::uint32_t>(radius) ^ (first[i] << 31));
        // The two values are independent, so they need not go to one sample.
        out[i] += radius * sine(angle);
        out[kTile + i] += mirrored * sine(kPi / 2 - std::abs(angle));
    }
}

double wander(RandomKey key, double position) {
    const double knot = std::floor(position);
    const auto index = static_cast<std::uint64_t>(static_cast<std::int64_t>(knot));
    // A uniform knot has variance 1/3, and the line between two keeps 2/3 of that.
    constexpr double kScale = 3.0 / std::numbers::sqrt2;
    return std::lerp(key.with(index).uniform(-kScale, kScale),
                     key.with(index + 1).uniform(-kScale, kScale), position - knot);
}

}  // namespace securend::air
