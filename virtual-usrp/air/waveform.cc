// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/waveform.h"

#include <algorithm>
#include <array>

namespace securend::air {
namespace {

/// Up to this difference in rate, one delay serves a whole block: its error is at most 0.0013
/// samples at the block's ends, and zero on average.
constexpr double kSameRate = 4e-5;

/// This is a Kaiser window on -1 to 1. With 40 taps it leaves 2e-6 of ripple over 80% of the band.
double kaiser(double x) {
    const auto bessel_i0 = [](double z) {
        double sum = 1.0;
        double term = 1.0;
        for (int k = 1; k < 30; ++k) {
            term *= z * z / (4.0 * k * k);
            sum += term;
        }
        return sum;
    };
    constexpr double kBeta = 12.5;
    return bessel_i0(kBeta * std::sqrt(std::max(0.0, 1.0 - x * x))) / bessel_i0(kBeta);
}

double sinc(double x) {
    return x == 0.0 ? 1.0 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
}

const KernelTable& kernel_table() {
    alignas(64) static const KernelTable table = [] {
        KernelTable made{};
        for (std::size_t phase = 0; phase <= kPhases; ++phase) {
            for (std::size_t k = 0; k < kKernelTaps; ++k) {
                const double x = static_cast<double>(k) - (kKernelReach - 1) -
                                 static_cast<double>(phase) / kPhases;
                made[phase][2 * k] = made[phase][2 * k + 1] =
                    static_cast<float>(sinc(x) * kaiser(x / kKernelReach));
            }
        }
        return made;
    }();
    return table;
}

/// This is the interpolator for one position: the taps apply from sample `first` on.
struct Kernel {
    std::int64_t first;
    std::array<float, kKernelTaps> taps;
};

Kernel kernel_at(double position) {
    const double whole = std::floor(position);
    const double phase = (position - whole) * kPhases;
    const std::size_t index = std::min(static_cast<std::size_t>(phase), kPhases - 1);
    const auto blend = static_cast<float>(phase - static_cast<double>(index));
    const KernelRow& row = kernel_table()[index];
    const KernelRow& next = kernel_table()[index + 1];
    Kernel kernel{.first = static_cast<std::int64_t>(whole) - (kKernelReach - 1)};
    for (std::size_t k = 0; k < kKernelTaps; ++k) {
        kernel.taps[k] = row[2 * k] + blend * (next[2 * k] - row[2 * k]);
    }
    return kernel;
}

}  // namespace

Filter multipath_filter(std::span<const Tap> taps, double sample_rate_hz) {
    const auto [earliest, latest] = std::ranges::minmax(taps, {}, &Tap::delay_ns);
    const auto kernel_of = [&](const Tap& tap) {
        return kernel_at(tap.delay_ns * 1e-9 * sample_rate_hz);
    };
    Filter filter{.first = kernel_of(earliest).first};
    filter.taps.resize(static_cast<std::size_t>(kernel_of(latest).first - filter.first) +
                       kKernelTaps);
    double energy = 0.0;
    for (const Tap& tap : taps) {
        energy += std::norm(tap.gain);
    }
    for (const Tap& tap : taps) {
        const Kernel kernel = kernel_of(tap);
        const std::complex<double> gain = tap.gain / std::sqrt(energy);
        auto place = filter.taps.begin() + (kernel.first - filter.first);
        for (const double weight : kernel.taps) {
            *place++ += gain * weight;
        }
    }
    return filter;
}

Filter band_filter(double low, double high, std::int64_t reach) {
    Filter filter{.first = -reach};
    for (std::int64_t k = -reach; k <= reach; ++k) {
        const auto x = static_cast<double>(k);
        const double weight =
            (high - low) * sinc((high - low) * x) * kaiser(x / static_cast<double>(reach));
        filter.taps.push_back(weight * std::polar(1.0, std::numbers::pi * (low + high) * x));
    }
    return filter;
}

Filter in_series(const Filter& one, const Filter& other) {
    std::vector<std::complex<double>> taps(one.taps.size() + other.taps.size() - 1);
    for (std::size_t i = 0; i < one.taps.size(); ++i) {
        for (std::size_t j = 0; j < other.taps.size(); ++j) {
            taps[i + j] += one.taps[i] * other.taps[j];
        }
    }
    const auto power = [](std::complex<double> tap) { return std::norm(tap); };
    const double floor = 1e-11 * power(std::ranges::max(taps, {}, power));
    const auto matters = [&](std::complex<double> tap) { return power(tap) >= floor; };
    const auto begin = std::ranges::find_if(taps, matters);
    const auto end = std::find_if(taps.rbegin(), taps.rend(), matters).base();
    return {{begin, end}, one.first + other.first + (begin - taps.begin())};
}

Waveform::Waveform(std::span<const Sample> samples, std::int64_t first)
    : padded_(samples.size() + 2 * kPadding), first_(first) {
    std::ranges::copy(samples, padded_.begin() + kPadding);
}

double Waveform::energy() const {
    double sum = 0.0;
    for (const Sample sample : padded_) {
        sum += std::norm(sample);
    }
    return sum;
}

Waveform Waveform::filtered(const Filter& filter) const {
    const std::size_t length = filter.taps.size();
    std::vector<float> real(length);
    std::vector<float> imaginary(length);
    for (std::size_t k = 0; k < length; ++k) {
        real[length - 1 - k] = static_cast<float>(filter.taps[k].real());
        imaginary[length - 1 - k] = static_cast<float>(filter.taps[k].imag());
    }
    const std::size_t count = static_cast<std::size_t>(size()) + length - 1;
    std::vector<Sample> in(count + length + kBlock);
    std::copy_n(padded_.begin() + kPadding, size(), in.data() + length - 1);
    std::vector<Sample> out(count + kBlock);
    std::array<Sample, kBlock> quadrature;
    for (std::size_t done = 0; done < count; done += kBlock) {
        filter_block(real, &in[done], &out[done]);
        filter_block(imaginary, &in[done], quadrature.data());
        for (std::size_t i = 0; i < kBlock; ++i) {
            out[done + i] += Sample(-quadrature[i].imag(), quadrature[i].real());
        }
    }
    return Waveform({out.data(), count}, first_ + filter.first);
}

void Waveform::read_block(double position, double step, Sample* out) const {
    std::fill_n(out, kBlock, Sample());
    if (std::abs(step - 1.0) <= kSameRate) {
        const Kernel kernel = kernel_at(position + (step - 1.0) * (kBlock - 1) / 2);
        const std::int64_t index = kernel.first - first_;
        if (index > -static_cast<std::int64_t>(kBlock + kKernelTaps) && index < size()) {
            filter_block(kernel.taps, padded_.data() + kPadding + index, out);
        }
        return;
    }
    // Only the values whose taps touch a sample are computed.
    const double index = position - static_cast<double>(first_ + kKernelReach - 1);
    const auto count_before = [&](std::int64_t limit) {
        return std::clamp<double>(std::ceil((static_cast<double>(limit) - index) / step), 0,
                                  kBlock);
    };
    const double begin = count_before(-2 * kKernelReach);
    resample(kernel_table(), padded_.data(), kPadding + index + begin * step, step,
             {out + std::lround(begin), out + std::lround(count_before(size()))});
}

}  // namespace securend::air
