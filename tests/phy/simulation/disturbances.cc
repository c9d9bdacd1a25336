// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/phy/simulation/disturbances.h"

#include "phy/frame_format.h"
#include "phy/pulse.h"
#include "phy/ranging.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace securend::simulation {
namespace {

using Sample = std::complex<float>;

float amplitude_over(const Flight& flight, double level_db) {
    return static_cast<float>(std::sqrt(flight.signal_power) * amplitude_of_db(level_db));
}

template <typename Change>
void change_parts(Signal& signal, Change change) {
    for (Sample& sample : signal) {
        sample = {change(sample.real()), change(sample.imag())};
    }
}

void clip(Signal& signal, float limit) {
    change_parts(signal, [&](float part) { return std::clamp(part, -limit, limit); });
}

Signal tone(std::size_t samples, double cycles_a_sample, Sample start) {
    Signal signal(samples, start);
    shift_carrier(signal, cycles_a_sample);
    return signal;
}

/// Of unit power on average.
Signal injected(Injection kind, std::size_t samples, Random& random) {
    Signal signal(samples);
    switch (kind) {
        case Injection::chips: {
            const phy::WaveformSettings waveform{std::max(phy::kMinRangingChips, samples / 2)};
            const Signal guess = phy::Transmitter(waveform).modulate(random_frame(0, random), 0);
            const auto first = static_cast<long>(phy::marker_offset_samples(waveform)) -
                               static_cast<long>(waveform.ranging_chips);
            std::transform(guess.begin() + first, guess.begin() + first + std::ssize(signal),
                           signal.begin(), [](Sample each) { return each / phy::kBurstAmplitude; });
            break;
        }
        case Injection::noise:
            add_noise(signal, 1.0, random);
            break;
        case Injection::tone:
            return tone(samples, random.uniform(-0.3, 0.3), Sample(random.phasor()));
        case Injection::band_edge:
            // Where a signal has the most pull on a delay, and on a search for echoes.
            for (int i = 0; i < 8; ++i) {
                const double frequency = random.uniform(0.24, 0.3) * (i % 2 == 0 ? 1 : -1);
                const Signal part = tone(samples, frequency, random.gaussian() / std::sqrt(8.0F));
                std::ranges::transform(signal, part, signal.begin(), std::plus<>());
            }
            break;
        case Injection::impulses:
            constexpr std::size_t kImpulses = 48;
            for (std::size_t i = 0; i < kImpulses; ++i) {
                signal[2 * i] =
                    Sample(random.phasor() * std::sqrt(static_cast<double>(samples) / kImpulses));
            }
            break;
    }
    return signal;
}

void add_own_burst(Flight& flight, Random& random) {
    // It ends where the frame's burst begins.
    Signal own = phy::Transmitter({}).modulate(random_frame(16, random), 0.0);
    change_parts(own, [](float part) { return 1000 * part; });
    clip(own, 300.0F);
    Signal before(own.size());
    add_noise(before, flight.noise_power, random);
    flight.air.insert(flight.air.begin(), before.begin(), before.end());
    add_paths(flight.air, own, {{Path{}}}, flight.start_samples);
    flight.start_samples += static_cast<double>(own.size());
    flight.marker_samples += static_cast<double>(own.size());
}

}  // namespace

std::vector<Named<Disturbance>> radio_faults() {
    return {
        {"DC offset of +20 dB",
         [](Flight& flight, Random& random) {
             const Sample offset = Sample(random.phasor()) * amplitude_over(flight, 20);
             std::ranges::for_each(flight.air, [&](Sample& sample) { sample += offset; });
         }},
        {"IQ image of -25 dB",
         [](Flight& flight, Random& random) {
             const Sample image(random.phasor() * amplitude_of_db(-25));
             std::ranges::for_each(flight.air, [&](Sample& each) { each += image * conj(each); });
         }},
        {"phase walk of 5° per 1,000 samples",
         [](Flight& flight, Random& random) {
             const double step = 5 * std::numbers::pi / 180 * std::sqrt(2.0 / 1000);
             double phase = 0.0;
             for (Sample& sample : flight.air) {
                 phase += step * random.gaussian().real();
                 sample *= Sample(std::polar(1.0, phase));
             }
         }},
        {"quantised, 8 steps RMS",
         [](Flight& flight, Random&) {
             const float steps = 8 / amplitude_over(flight, 0);
             change_parts(flight.air, [&](float part) { return std::round(part * steps) / 32768; });
         }},
        {"400 samples cut from each end",
         [](Flight& flight, Random&) {
             const auto start = flight.air.begin() + static_cast<long>(flight.start_samples);
             std::fill_n(start, 400, Sample());
             std::fill_n(start + std::ssize(flight.burst) - 400, 400, Sample());
         }},
        {"just after a clipped burst of +60 dB", add_own_burst},
    };
}

Disturbance clipping(double headroom_db) {
    return [=](Flight& flight, Random&) {
        clip(flight.air, amplitude_over(flight, headroom_db) / std::numbers::sqrt2_v<float>);
    };
}

Disturbance compression(double headroom_db) {
    return [=](Flight& flight, Random&) {
        const float limit = amplitude_over(flight, headroom_db);
        for (Sample& sample : flight.air) {
            const float drive = std::norm(sample / limit);
            sample /= std::sqrt(std::sqrt(1 + drive * drive));
        }
    };
}

std::vector<Path> drooping_filter(double edge_db) {
    const double side = (1 - amplitude_of_db(-edge_db)) / 2;
    return {{-1.0, side}, {0.0, 1 - 2 * side}, {1.0, side}};
}

Disturbance interference(SignalSpan recording, double level_db) {
    return [=](Flight& flight, Random& random) {
        const float amplitude = amplitude_over(flight, level_db);
        std::size_t place = random.bits();
        for (Sample& sample : flight.air) {
            sample += amplitude * recording[place++ % recording.size()];
        }
    };
}

Disturbance early_preamble(double advance_samples, double level_db) {
    return [=](Flight& flight, Random& random) {
        const SignalSpan known =
            SignalSpan(flight.burst).first(phy::kPaddingSamples + 2 * phy::kTrainingChips);
        add_paths(flight.air, known,
                  {{{-advance_samples, random.phasor() * amplitude_of_db(level_db)}}},
                  flight.start_samples);
    };
}

std::vector<Named<Injection>> injections() {
    return {{"guessed chips", Injection::chips},
            {"noise", Injection::noise},
            {"a tone", Injection::tone},
            {"the band's edges", Injection::band_edge},
            {"48 impulses", Injection::impulses}};
}

Disturbance blind_injection(Injection kind, double level_db,
                            const phy::WaveformSettings& waveform) {
    return [=](Flight& flight, Random& random) {
        // It spares the field's ends, so that the frame still decodes and the threshold is tried.
        const std::size_t samples = 3 * waveform.ranging_chips / 2;
        add_paths(flight.air, injected(kind, samples, random),
                  {{{-random.uniform(0, 40), amplitude_over(flight, level_db)}}},
                  flight.marker_samples - static_cast<double>(samples) / 2);
    };
}

Disturbance chip_guesser(long advance_samples, const phy::WaveformSettings& waveform) {
    return [=](Flight& flight, Random& random) {
        const auto pulse = phy::pulse_taps(0.0);
        std::vector<Path> rest;
        for (long n = 1; n + advance_samples < std::ssize(pulse); ++n) {
            rest.push_back({static_cast<double>(n), pulse[n + advance_samples]});
        }
        const Signal chips = phy::frame_chips(flight.frame, waveform);
        Signal impulses(2 * chips.size());
        for (std::size_t k = 0; k < chips.size(); ++k) {
            impulses[2 * k] = chips[k];
        }
        std::ranges::fill(flight.air, Sample());
        add_paths(flight.air, impulses, rest, flight.start_samples + phy::kPaddingSamples);
        add_noise(flight.air, burst_power(flight.air) * flight.noise_power / flight.signal_power,
                  random);
    };
}

std::vector<Named<Signal>> hostile_streams(std::size_t samples, Random& random) {
    using Limits = std::numeric_limits<float>;
    const auto noise = [&](double power, Signal base = {}) {
        base.resize(samples);
        add_noise(base, power, random);
        return base;
    };
    const auto sprinkled = [&](float value) {
        Signal signal = noise(1.0);
        for (std::size_t n = 0; n < samples; n += 1 + random.bits() % 2000) {
            signal[n] = value;
        }
        return signal;
    };
    Signal clipped = noise(1.0);
    clip(clipped, 0.01F);
    Signal keyed = tone(samples, 0.11, 100.0F);
    for (std::size_t n = 0; n < samples; ++n) {
        keyed[n] *= static_cast<float>(n / 700 % 2);
    }
    Signal bits(samples);
    change_parts(bits, [&](float) {
        return std::bit_cast<float>(static_cast<std::uint32_t>(random.bits()));
    });
    return {{"zeros", Signal(samples)},
            {"NaN", Signal(samples, Limits::quiet_NaN())},
            {"noise with NaN", sprinkled(Limits::quiet_NaN())},
            {"noise with infinities", sprinkled(Limits::infinity())},
            {"noise with spikes", sprinkled(1e6F)},
            {"random bits", bits},
            {"DC", Signal(samples, {0.3F, -0.7F})},
            {"DC 40 dB over noise", noise(1e-4, Signal(samples, 1.0F))},
            {"a tone", tone(samples, 0.0371, 1.0F)},
            {"a keyed tone in noise", noise(1.0, keyed)},
            {"clipped noise", clipped}};
}

double blind_pass_rate(Injection kind, double probability, std::size_t tries, Random& random) {
    const phy::WaveformSettings waveform{phy::kMinRangingChips};
    const auto count = static_cast<double>(waveform.ranging_chips);
    const double threshold = phy::path_threshold(probability, 1);
    std::size_t passes = 0;
    Signal signal;
    for (std::size_t i = 0; i < tries; ++i) {
        if (i % 100 == 0) {
            signal = injected(kind, 2 * waveform.ranging_chips, random);
        }
        const Signal chips = phy::ranging_chips(random_frame(0, random).seed, waveform);
        std::complex<double> match;
        std::complex<double> signal_sum;
        std::complex<double> chip_sum;
        double energy = 0.0;
        for (std::size_t k = 0; k < chips.size(); ++k) {
            match += signal[2 * k] * std::conj(chips[k]);
            signal_sum += signal[2 * k];
            chip_sum += chips[k];
            energy += std::norm(signal[2 * k]);
        }
        // The best offset gives the chips' projection on the plane of the signal and a constant.
        const double best = std::norm(chip_sum) / count +
                            std::norm(match - signal_sum * std::conj(chip_sum) / count) /
                                (energy - std::norm(signal_sum) / count);
        passes += best > threshold ? 1 : 0;
    }
    return static_cast<double>(passes) / static_cast<double>(tries);
}

}  // namespace securend::simulation
