// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/kernels.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace securend::phy {
namespace {

constexpr Index kVectorSamples = 4;
using Vector = float __attribute__((vector_size(kVectorSamples * sizeof(Sample))));
using DoubleVector = float __attribute__((vector_size(2 * sizeof(Vector))));

[[gnu::always_inline]] inline void load(auto& vector, const Sample* samples) {
    std::memcpy(&vector, samples, sizeof vector);
}

[[gnu::always_inline]] inline void swap_parts(Vector& swapped, const Vector& a) {
    swapped = __builtin_shufflevector(a, a, 1, 0, 3, 2, 5, 4, 7, 6);
}

[[gnu::always_inline]] inline void swap_parts(DoubleVector& swapped, const DoubleVector& a) {
    swapped = __builtin_shufflevector(a, a, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
}

/// Adds neighbouring samples. Each half of `folded` gets one sum from `a` and then one from `b`.
[[gnu::always_inline]] inline void fold_pairs(Vector& folded, const Vector& a, const Vector& b) {
    folded = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13) +
             __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
}

[[gnu::always_inline]] inline void fold_pairs(Vector& folded, const DoubleVector& a,
                                              const DoubleVector& b) {
    const DoubleVector sums =
        __builtin_shufflevector(a, b, 0, 1, 16, 17, 4, 5, 20, 21, 8, 9, 24, 25, 12, 13, 28, 29) +
        __builtin_shufflevector(a, b, 2, 3, 18, 19, 6, 7, 22, 23, 10, 11, 26, 27, 14, 15, 30, 31);
    folded = __builtin_shufflevector(sums, sums, 0, 1, 2, 3, 4, 5, 6, 7) +
             __builtin_shufflevector(sums, sums, 8, 9, 10, 11, 12, 13, 14, 15);
}

/// Adds the two halves of `a` into the lower half of `folded`, and those of `b` into the upper.
[[gnu::always_inline]] inline void fold_halves(Vector& folded, const Vector& a, const Vector& b) {
    folded = __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11) +
             __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15);
}

/// A block's coefficient is made from these. Each holds the sums of the even and of the odd lanes
/// of one accumulator.
struct BlockSums {
    Sample straight, crossed, total, old_total, power, old_power;
};

template <typename Lanes>
[[gnu::always_inline]] inline void sum_block(const Sample* samples, Index lag,
                                             const Sample* wanted_soon, BlockSums& sums) {
    Lanes straight{}, crossed{}, power{}, old_power{}, total{}, old_total{};
    // Unrolled in full, the loop runs out of registers.
#pragma GCC unroll 2
    for (Index n = 0; n < kBlockSamples; n += sizeof(Lanes) / sizeof(Sample)) {
        Lanes now{}, old{}, swapped{};
        __builtin_prefetch(wanted_soon + n);
        load(now, samples + n);
        load(old, samples + n - lag);
        straight += now * old;
        swap_parts(swapped, old);
        crossed += now * swapped;
        power += now * now;
        old_power += old * old;
        total += now;
        old_total += old;
    }
    Vector products{}, totals{}, powers{}, folded{};
    fold_pairs(products, straight, crossed);
    fold_pairs(totals, total, old_total);
    fold_pairs(powers, power, old_power);
    fold_halves(folded, products, totals);
    std::memcpy(static_cast<void*>(&sums), &folded, sizeof folded);
    fold_halves(folded, powers, powers);
    std::memcpy(static_cast<void*>(&sums.power), &folded, sizeof folded / 2);
}

[[gnu::always_inline]] inline Sample coefficient_of(const BlockSums& sums) {
    constexpr float kShare = 1.0F / kBlockSamples;
    const Sample product = Sample(sums.straight.real() + sums.straight.imag(),
                                  sums.crossed.imag() - sums.crossed.real()) -
                           sums.total * std::conj(sums.old_total) * kShare;
    const Sample powers = sums.power + sums.old_power;
    const float raw_energy = powers.real() + powers.imag();
    const float energy = raw_energy - (std::norm(sums.total) + std::norm(sums.old_total)) * kShare;
    // Below this share of the mean's energy, all that is left is rounding.
    const bool varies = energy > 2e-6F * raw_energy && energy > 1e-30F;
    return varies ? product * (2.0F / energy) : Sample();
}

template <typename Lanes>
[[gnu::always_inline]] inline void lagged_loop(const Sample* samples, Index lag,
                                               std::span<Sample> coefficients) {
    constexpr std::size_t kPrefetchBlocks = 6;
    // The sums of several blocks come first, so that no block waits for the division of another.
    std::array<BlockSums, 16> sums;
    while (!coefficients.empty()) {
        const std::size_t count = std::min(coefficients.size(), sums.size());
        for (std::size_t k = 0; k < count; ++k, samples += kBlockSamples) {
            const std::size_t ahead = std::min(kPrefetchBlocks, coefficients.size() - 1 - k);
            sum_block<Lanes>(samples, lag, samples + ahead * kBlockSamples, sums[k]);
        }
        for (std::size_t k = 0; k < count; ++k) {
            coefficients[k] = coefficient_of(sums[k]);
        }
        coefficients = coefficients.subspan(count);
    }
}

[[gnu::always_inline]] inline void weighted_loop(const Sample* input, std::span<const float> taps,
                                                 Index stride, std::span<Sample> output) {
    constexpr Index kVectors = 8;
    constexpr Index kGroup = kVectors * kVectorSamples;
    const Index size = std::ssize(output);
    if (size < kGroup) {
        for (Index n = 0; n < size; ++n) {
            output[n] = {};
            for (Index k = 0; k < std::ssize(taps); ++k) {
                output[n] += taps[k] * input[n + k * stride];
            }
        }
        return;
    }
    for (Index next = 0; next < size; next += kGroup) {
        const Index n = std::min(next, size - kGroup);  // The last group overlaps the one before.
        std::array<Vector, kVectors> sums{};
        for (Index k = 0; k < std::ssize(taps); ++k) {
            for (Index v = 0; v < kVectors; ++v) {
                Vector part{};
                load(part, input + n + k * stride + v * kVectorSamples);
                sums[v] += taps[k] * part;
            }
        }
        std::memcpy(static_cast<void*>(&output[n]), sums.data(), sizeof sums);
    }
}

#ifdef __x86_64__
template <auto kLoop, typename... Arguments>
[[gnu::target("avx2,fma")]] void run_wide(Arguments... arguments) {
    kLoop(arguments...);
}

[[gnu::target("avx512f,fma")]] void lagged_avx512(const Sample* samples, Index lag,
                                                  std::span<Sample> coefficients) {
    lagged_loop<DoubleVector>(samples, lag, coefficients);
}
#endif

template <auto kLoop, typename... Arguments>
void run([[maybe_unused]] Instructions instructions, Arguments... arguments) {
#ifdef __x86_64__
    if (instructions != Instructions::baseline && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma")) {
        run_wide<kLoop>(arguments...);
        return;
    }
#endif
    kLoop(arguments...);
}

}  // namespace

void lagged_coefficients(const Sample* samples, Index lag, std::span<Sample> coefficients,
                         Instructions instructions) {
#ifdef __x86_64__
    if (instructions == Instructions::widest && __builtin_cpu_supports("avx512f")) {
        lagged_avx512(samples, lag, coefficients);
        return;
    }
#endif
    run<lagged_loop<Vector>>(instructions, samples, lag, coefficients);
}

void weighted_sums(const Sample* input, std::span<const float> taps, Index stride,
                   std::span<Sample> output, Instructions instructions) {
    run<weighted_loop>(instructions, input, taps, stride, output);
}

}  // namespace securend::phy
