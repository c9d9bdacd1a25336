// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/dsp.h"

#include "phy/fft.h"
#include "phy/kernels.h"
#include "phy/pulse.h"

#include <algorithm>
#include <numeric>

namespace securend::phy {
namespace {

using Precise = std::complex<double>;

Samples correlate_directly(SampleSpan signal, SampleSpan chips, Index stride, Index lags) {
    std::vector<float> taps(chips.size());
    Samples result(lags);
    Samples imaginary(lags);
    std::ranges::transform(chips, taps.begin(), [](Sample chip) { return chip.real(); });
    weighted_sums(signal.data(), taps, stride, result);
    std::ranges::transform(chips, taps.begin(), [](Sample chip) { return chip.imag(); });
    weighted_sums(signal.data(), taps, stride, imaginary);
    for (Index lag = 0; lag < lags; ++lag) {
        result[lag] += Sample(imaginary[lag].imag(), -imaginary[lag].real());
    }
    return result;
}

Samples correlate_by_fft(SampleSpan signal, SampleSpan chips, Index stride, Index lags) {
    const Index size = fast_fft_size(std::ssize(signal) + stride);
    const Index period = size / stride;
    const Samples pattern = fft(chips, period);
    Samples spectrum = fft(signal, size);
    const float scale = 1.0F / static_cast<float>(size);
    for (Index first = 0; first < size; first += period) {
        for (Index bin = 0; bin < period; ++bin) {
            spectrum[first + bin] *= std::conj(pattern[bin]) * scale;
        }
    }
    Samples result = inverse_fft(spectrum);
    result.resize(lags);
    return result;
}

}  // namespace

Samples excerpt(SampleSpan signal, Index first, Index count) {
    Samples part(count);
    const Index from = std::max<Index>(first, 0);
    const Index to = std::min(first + count, std::ssize(signal));
    if (from < to) {
        std::copy(signal.begin() + from, signal.begin() + to, part.begin() + (from - first));
    }
    return part;
}

Sample mean(SampleSpan signal) {
    const auto add = [](Precise sum, Sample sample) { return sum + Precise(sample); };
    return Sample(std::accumulate(signal.begin(), signal.end(), Precise(), add) /
                  static_cast<double>(signal.size()));
}

double energy(SampleSpan signal) {
    const auto add = [](double sum, Sample sample) { return sum + std::norm(Precise(sample)); };
    return std::accumulate(signal.begin(), signal.end(), 0.0, add);
}

Sample projection(SampleSpan signal, SampleSpan shape) {
    Precise sum;
    for (std::size_t n = 0; n < signal.size(); ++n) {
        sum += signal[n] * std::conj(shape[n]);
    }
    return Sample(sum / energy(shape));
}

void rotate(std::span<Sample> signal, double radians_a_sample) {
    std::array<Sample, kBlockSamples> within{};
    const Precise turn = std::polar(1.0, radians_a_sample);
    Precise block_turn = 1.0;
    for (Sample& value : within) {
        value = Sample(block_turn);
        block_turn *= turn;
    }
    Precise phase = 1.0;
    for (Index first = 0; first < std::ssize(signal); first += kBlockSamples) {
        const Index count = std::min(kBlockSamples, std::ssize(signal) - first);
        const Sample start(phase);
        for (Index n = 0; n < count; ++n) {
            signal[first + n] *= start * within[n];
        }
        phase *= block_turn;
    }
}

Samples matched_filter(SampleSpan signal, Index first, Index count, double cfo_rad) {
    static const auto taps = pulse_taps(0.0);
    Samples input = excerpt(signal, first, count + kPulseSamples - 1);
    rotate(input, -cfo_rad);
    Samples output(count);
    weighted_sums(input.data(), taps, 1, output);
    return output;
}

Samples correlate(SampleSpan signal, SampleSpan chips, Index stride) {
    const Index lags = std::ssize(signal) - stride * (std::ssize(chips) - 1);
    constexpr Index kFftCostPerSample = 80;  // In complex multiplications of the direct form.
    return lags * std::ssize(chips) < kFftCostPerSample * std::ssize(signal)
               ? correlate_directly(signal, chips, stride, lags)
               : correlate_by_fft(signal, chips, stride, lags);
}

std::vector<double> chip_energies(SampleSpan signal, Index chips) {
    const Index span = kSamplesPerChip * (chips - 1);
    std::vector<double> energies(std::ssize(signal) - span);
    for (Index phase = 0; phase < kSamplesPerChip; ++phase) {
        double sum = 0.0;
        for (Index n = phase; n < std::ssize(signal); n += kSamplesPerChip) {
            sum += std::norm(signal[n]);
            if (n >= span) {
                energies[n - span] = sum;
                sum -= std::norm(signal[n - span]);
            }
        }
    }
    return energies;
}

double residual_cfo(SampleSpan filtered, SampleSpan chips, double reach) {
    constexpr Index kSegments = 64;
    const Index segment_chips = (std::ssize(chips) + kSegments - 1) / kSegments;
    std::array<Sample, kSegments> sums{};
    for (Index first = 0; first < std::ssize(chips); first += segment_chips) {
        Sample sum;
        for (Index k = first; k < std::min(first + segment_chips, std::ssize(chips)); ++k) {
            sum += filtered[k * kSamplesPerChip] * std::conj(chips[k]);
        }
        sums[first / segment_chips] = sum;
    }
    const auto segment_samples = static_cast<double>(segment_chips * kSamplesPerChip);
    const auto power_at = [&](double cfo_rad) {
        const Precise turn = std::polar(1.0, cfo_rad * segment_samples);
        Precise total;
        for (const Sample sum : sums) {
            total = total * turn + Precise(sum);
        }
        return std::norm(total);
    };

    const double step = 1.0 / (kSegments * segment_samples);
    const auto steps = static_cast<int>(reach / step);
    double best = 0.0;
    double best_power = 0.0;
    for (int i = -steps; i <= steps; ++i) {
        if (const double power = power_at(i * step); power > best_power) {
            best = i * step;
            best_power = power;
        }
    }
    const double below = power_at(best - step);
    const double above = power_at(best + step);
    const double curvature = 2 * best_power - below - above;
    if (curvature > 0.0) {
        best += step * (above - below) / (2 * curvature);
    }
    return std::clamp(best, -reach, reach);
}

}  // namespace securend::phy
