// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/kernels.h"

#include <array>
#include <cstring>

namespace securend::phy {
namespace {

constexpr Index kVectorSamples = 4;
using Vector = float __attribute__((vector_size(kVectorSamples * sizeof(Sample))));

[[gnu::always_inline]] inline void load(Vector& vector, const Sample* samples) {
    std::memcpy(&vector, samples, sizeof vector);
}

/// The sums of the even and of the odd lanes.
[[gnu::always_inline]] inline Sample fold(const Vector& vector) {
    const auto half = __builtin_shufflevector(vector, vector, 0, 1, 2, 3) +
                      __builtin_shufflevector(vector, vector, 4, 5, 6, 7);
    return {half[0] + half[2], half[1] + half[3]};
}

[[gnu::always_inline]] inline void lagged_loop(const Sample* samples, Index lag,
                                               std::span<Sample> coefficients) {
    for (Sample& coefficient : coefficients) {
        Vector straight{}, crossed{}, power{}, old_power{}, sum{}, old_sum{};
        // Unrolled in full, the loop runs out of registers.
#pragma GCC unroll 2
        for (Index n = 0; n < kBlockSamples; n += kVectorSamples, samples += kVectorSamples) {
            Vector now{}, old{};
            load(now, samples);
            load(old, samples - lag);
            straight += now * old;
            crossed += now * __builtin_shufflevector(old, old, 1, 0, 3, 2, 5, 4, 7, 6);
            power += now * now;
            old_power += old * old;
            sum += now;
            old_sum += old;
        }
        const Sample real = fold(straight);
        const Sample imaginary = fold(crossed);
        const Sample powers = fold(power + old_power);
        const Sample total = fold(sum);
        const Sample old_total = fold(old_sum);
        constexpr float kShare = 1.0F / kBlockSamples;
        const Sample product =
            Sample(real.real() + real.imag(), imaginary.imag() - imaginary.real()) -
            total * std::conj(old_total) * kShare;
        const float raw_energy = powers.real() + powers.imag();
        const float energy = raw_energy - (std::norm(total) + std::norm(old_total)) * kShare;
        // Below this share of the mean's energy, all that is left is rounding.
        const bool varies = energy > 2e-6F * raw_energy && energy > 1e-30F;
        coefficient = varies ? product * (2.0F / energy) : Sample();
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
#endif

template <auto kLoop, typename... Arguments>
void run([[maybe_unused]] Instructions instructions, Arguments... arguments) {
#ifdef __x86_64__
    if (instructions == Instructions::widest && __builtin_cpu_supports("avx2") &&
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
    run<lagged_loop>(instructions, samples, lag, coefficients);
}

void weighted_sums(const Sample* input, std::span<const float> taps, Index stride,
                   std::span<Sample> output, Instructions instructions) {
    run<weighted_loop>(instructions, input, taps, stride, output);
}

}  // namespace securend::phy
