// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/phy/simulation/channel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <map>
#include <numbers>
#include <set>

namespace securend::simulation {
namespace {

using std::numbers::pi;

constexpr long kHalfTaps = 20;
using Taps = std::array<float, 2 * kHalfTaps>;

/// A Kaiser-windowed sinc for the point `fraction` past tap kHalfTaps - 1.
Taps interpolator(double fraction) {
    constexpr long kSteps = 512;
    static const std::vector<Taps> table = [] {
        constexpr double kShape = 9.0;
        std::vector<Taps> rows(kSteps + 1);
        for (long step = 0; step <= kSteps; ++step) {
            for (long k = 0; k < 2 * kHalfTaps; ++k) {
                const double t =
                    static_cast<double>(k - kHalfTaps + 1) - static_cast<double>(step) / kSteps;
                const double window =
                    std::cyl_bessel_i(0, kShape * std::sqrt(1 - std::pow(t / kHalfTaps, 2))) /
                    std::cyl_bessel_i(0, kShape);
                rows[step][k] =
                    static_cast<float>(t == 0 ? 1 : window * std::sin(pi * t) / (pi * t));
            }
        }
        return rows;
    }();
    const long step = std::min(static_cast<long>(fraction * kSteps), kSteps - 1);
    const auto rest = static_cast<float>(fraction * kSteps - static_cast<double>(step));
    Taps taps{};
    for (std::size_t k = 0; k < taps.size(); ++k) {
        taps[k] = table[step][k] + rest * (table[step + 1][k] - table[step][k]);
    }
    return taps;
}

}  // namespace

double Random::uniform(double least, double most) {
    return least + (most - least) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
}

std::complex<double> Random::phasor() {
    return std::polar(1.0, uniform(0, 2 * pi));
}

std::complex<float> Random::gaussian() {
    // Marsaglia's polar method.
    while (true) {
        const std::uint64_t word = engine_();
        const std::complex<float> point(
            static_cast<float>(static_cast<std::int32_t>(word)) * 0x1p-31F,
            static_cast<float>(static_cast<std::int32_t>(word >> 32U)) * 0x1p-31F);
        const float square = std::norm(point);
        if (square < 1 && square > 0) {
            return point * std::sqrt(-std::log(square) / square);
        }
    }
}

double power_of_db(double db) {
    return std::pow(10.0, db / 10);
}

double amplitude_of_db(double db) {
    return std::pow(10.0, db / 20);
}

void add_paths(Signal& air, SignalSpan signal, std::span<const Path> paths, double start) {
    std::map<long, std::complex<double>> response;
    for (const Path& path : paths) {
        const double delay = start + path.delay_samples;
        const Taps taps = interpolator(delay - std::floor(delay));
        for (long k = 0; k < 2 * kHalfTaps; ++k) {
            response[static_cast<long>(std::floor(delay)) + k - kHalfTaps + 1] +=
                path.gain * static_cast<double>(taps[k]);
        }
    }
    for (const auto& [delay, gain] : response) {
        const std::complex<float> tap(gain);
        const long end = std::min(std::ssize(signal), std::ssize(air) - delay);
        for (long n = std::max(0L, -delay); n < end; ++n) {
            air[n + delay] += tap * signal[n];
        }
    }
}

Signal resampled(SignalSpan signal, double step) {
    Signal padded(signal.size() + 2 * kHalfTaps);
    std::ranges::copy(signal, padded.begin() + kHalfTaps - 1);
    Signal result(static_cast<std::size_t>(static_cast<double>(signal.size()) / step));
    for (std::size_t n = 0; n < result.size(); ++n) {
        const double place = static_cast<double>(n) * step;
        const auto whole = static_cast<std::size_t>(place);
        const Taps taps = interpolator(place - static_cast<double>(whole));
        std::complex<float> sum;
        for (std::size_t k = 0; k < taps.size(); ++k) {
            sum += taps[k] * padded[whole + k];
        }
        result[n] = sum;
    }
    return result;
}

void shift_carrier(Signal& signal, double cycles_a_sample) {
    const std::complex<double> turn = std::polar(1.0, 2 * pi * cycles_a_sample);
    std::complex<double> phase = 1.0;
    for (auto& sample : signal) {
        sample *= std::complex<float>(phase);
        phase *= turn;
    }
}

void add_noise(Signal& signal, double power, Random& random) {
    const auto amplitude = static_cast<float>(std::sqrt(power));
    for (auto& sample : signal) {
        sample += amplitude * random.gaussian();
    }
}

double burst_power(SignalSpan signal) {
    const auto power = [](std::complex<float> sample) { return std::norm(sample); };
    const float least = 1e-2F * power(std::ranges::max(signal, {}, power));
    const auto counts = [&](std::complex<float> sample) { return power(sample) > least; };
    const auto first = std::ranges::find_if(signal, counts);
    const auto end = std::find_if(signal.rbegin(), signal.rend(), counts).base();
    double energy = 0.0;
    std::for_each(first, end, [&](std::complex<float> sample) { energy += power(sample); });
    return energy / static_cast<double>(end - first);
}

double delay_bound(SignalSpan signal, double noise_power) {
    // The derivative comes from two small shifts. Away from the ends, it is scaled to the whole.
    constexpr double kShift = 0.02;
    Signal slope(signal.size());
    add_paths(slope, signal, {{{-kShift, 0.5 / kShift}, {kShift, -0.5 / kShift}}});
    double slope_energy = 0.0;
    double energy = 0.0;
    std::complex<double> overlap;
    for (long n = kHalfTaps; n < std::ssize(signal) - kHalfTaps; ++n) {
        slope_energy += std::norm(slope[n]);
        energy += std::norm(signal[n]);
        overlap += slope[n] * std::conj(signal[n]);
    }
    const auto size = static_cast<double>(signal.size());
    const double information = 2 * (slope_energy - std::norm(overlap) / energy) / noise_power *
                               size / (size - 2 * kHalfTaps);
    return 1 / std::sqrt(information);
}

std::vector<Path> read_room(const std::filesystem::path& file, double sample_rate_hz) {
    std::ifstream text(file);
    std::string header;
    std::getline(text, header);
    std::vector<Path> paths;
    double delay_ns = 0.0;
    double real = 0.0;
    double imaginary = 0.0;
    char comma = 0;
    while (text >> delay_ns >> comma >> real >> comma >> imaginary) {
        paths.push_back({delay_ns * 1e-9 * sample_rate_hz, {real, imaginary}});
    }
    if (paths.empty() || !text.eof()) {
        throw std::runtime_error(file.string() + " is not a table of delay_ns,re,im");
    }
    return paths;
}

std::vector<Path> random_room(double decay_samples, double direct_share, Random& random) {
    constexpr int kEchoes = 40;
    constexpr double kDecays = 6.0;
    std::vector<Path> paths{{0.0, std::sqrt(direct_share) * random.phasor()}};
    for (int echo = 0; echo < kEchoes; ++echo) {
        const double decays = random.uniform(0, kDecays);
        const double power = (1 - direct_share) * std::exp(-decays) * kDecays / kEchoes;
        paths.push_back(
            {decays * decay_samples, std::sqrt(power) * std::complex<double>(random.gaussian())});
    }
    return paths;
}

Signal read_wifi(const std::filesystem::path& folder, double sample_rate_hz) {
    const std::set<std::filesystem::path> files(std::filesystem::directory_iterator(folder), {});
    Signal recording;
    for (const std::filesystem::path& file : files) {
        std::ifstream data(file, std::ios::binary);
        std::array<std::int16_t, 2> pair{};
        while (file.extension() == ".dat" &&
               data.read(reinterpret_cast<char*>(pair.data()), sizeof pair)) {
            recording.emplace_back(pair[0], pair[1]);
        }
    }
    if (recording.empty()) {
        throw std::runtime_error(folder.string() + " holds no recording");
    }
    Signal signal = resampled(recording, 20e6 / sample_rate_hz);
    const auto scale = static_cast<float>(1 / std::sqrt(burst_power(signal)));
    for (auto& sample : signal) {
        sample *= scale;
    }
    return signal;
}

}  // namespace securend::simulation
