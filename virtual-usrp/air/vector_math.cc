// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/vector_math.h"

#include <algorithm>
#include <cstdint>

namespace securend::air {
namespace {

const float* floats(const Sample* samples) {
    return reinterpret_cast<const float*>(samples);
}

float* floats(Sample* samples) {
    return reinterpret_cast<float*>(samples);
}

}  // namespace

SECUREND_VECTORISED void filter_block(std::span<const float> taps, const Sample* in, Sample* out) {
    // This many sums fit the registers of the narrowest vector unit that matters.
    constexpr std::size_t kLanes = 64;
    for (std::size_t first = 0; first < 2 * kBlock; first += kLanes) {
        std::array<float, kLanes> sum{};
        const float* x = floats(in) + first;
        for (const float tap : taps) {
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kLanes; ++i) {
                sum[i] += tap * x[i];
            }
            x += 2;
        }
        std::ranges::copy(sum, floats(out) + first);
    }
}

SECUREND_VECTORISED void resample(const KernelTable& table, const Sample* in, double position,
                                  double step, std::span<Sample> out) {
    using Lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
    constexpr std::size_t kVectors = sizeof(KernelRow) / sizeof(Lanes);
    for (Sample& value : out) {
        const auto phase = static_cast<std::size_t>(static_cast<std::int64_t>(position * kPhases));
        const auto blend = static_cast<float>(position * kPhases - std::floor(position * kPhases));
        const auto* row = reinterpret_cast<const Lanes*>(table[phase % kPhases].data());
        const auto* next = reinterpret_cast<const Lanes*>(table[phase % kPhases + 1].data());
        const auto* x = reinterpret_cast<const Lanes*>(in + phase / kPhases);
        Lanes before{};
        Lanes after{};
        for (std::size_t i = 0; i < kVectors; ++i) {
            before += row[i] * x[i];
            after += next[i] * x[i];
        }
        const Lanes sum = before + blend * (after - before);
        value = {(sum[0] + sum[4]) + (sum[2] + sum[6]), (sum[1] + sum[5]) + (sum[3] + sum[7])};
        position += step;
    }
}

SECUREND_VECTORISED void mix_block(const Sample* in, const Sample* turn, Sample gain, Sample* sum) {
    const float* __restrict x = floats(in);
    const float* __restrict t = floats(turn);
    float* __restrict y = floats(sum);
    for (std::size_t i = 0; i < 2 * kBlock; i += 2) {
        const float re = gain.real() * t[i] - gain.imag() * t[i + 1];
        const float im = gain.real() * t[i + 1] + gain.imag() * t[i];
        y[i] += re * x[i] - im * x[i + 1];
        y[i + 1] += re * x[i + 1] + im * x[i];
    }
}

SECUREND_VECTORISED void unbalance(std::span<Sample> samples, Sample image, Sample offset) {
    float* x = floats(samples.data());
    for (std::size_t i = 0; i < 2 * samples.size(); i += 2) {
        const float re = x[i];
        const float im = x[i + 1];
        x[i] = re + image.real() * re + image.imag() * im + offset.real();
        x[i + 1] = im + image.imag() * re - image.real() * im + offset.imag();
    }
}

SECUREND_VECTORISED void compress(std::span<Sample> samples, float saturation) {
    const float per_power = 1 / (saturation * saturation);
    for (Sample& sample : samples) {
        const float power = sample.real() * sample.real() + sample.imag() * sample.imag();
        sample *= 1 / std::sqrt(1 + per_power * power);
    }
}

SECUREND_VECTORISED void quantise(std::span<Sample> samples) {
    constexpr float kFullScale = 32767.0F;
    float* x = floats(samples.data());
    for (std::size_t i = 0; i < 2 * samples.size(); ++i) {
        const float value = std::isnan(x[i]) ? 0.0F : x[i];
        const float above = value < -1.0F ? -1.0F : value;
        const float clipped = above > 1.0F ? 1.0F : above;
        x[i] = std::rint(clipped * kFullScale) * (1.0F / kFullScale);
    }
}

}  // namespace securend::air
