// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <filesystem>
#include <random>
#include <span>
#include <vector>

/// Channels for the tests and benchmarks. They share no signal code with the receiver.
namespace securend::simulation {

using Signal = std::vector<std::complex<float>>;
using SignalSpan = std::span<const std::complex<float>>;

inline constexpr double kMetresPerNs = 0.299792458;

class Random {
public:
    explicit Random(std::uint64_t seed) : engine_(seed) {}

    std::uint64_t bits() { return engine_(); }
    double uniform(double least = 0.0, double most = 1.0);
    std::complex<double> phasor();
    /// Complex Gaussian, of unit power.
    std::complex<float> gaussian();

private:
    std::mt19937_64 engine_;
};

struct Path {
    double delay_samples = 0.0;
    std::complex<double> gain = 1.0;
};

double power_of_db(double db);
double amplitude_of_db(double db);

/// Adds to `air` what `paths` make of `signal`, whose first sample leaves at `start`.
void add_paths(Signal& air, SignalSpan signal, std::span<const Path> paths, double start = 0.0);

/// Sample n of the result is `signal` at n · `step`.
Signal resampled(SignalSpan signal, double step);

void shift_carrier(Signal& signal, double cycles_a_sample);
void add_noise(Signal& signal, double power, Random& random);

/// The mean power between the first and the last sample of any size.
double burst_power(SignalSpan signal);

/// The Cramér-Rao bound on the delay of `signal` in white noise with an unknown phase, in samples.
double delay_bound(SignalSpan signal, double noise_power);

/// A measured room, from a file of delay_ns,re,im.
std::vector<Path> read_room(const std::filesystem::path& file, double sample_rate_hz);

/// A direct path, then a Rayleigh tail that decays exponentially. The energy is 1 on average.
std::vector<Path> random_room(double decay_samples, double direct_share, Random& random);

/// Every recording of 16-bit I/Q at 20 MS/s in a folder, end to end, at unit power.
Signal read_wifi(const std::filesystem::path& folder, double sample_rate_hz);

}  // namespace securend::simulation
