// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/phy/simulation/link.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <set>

namespace securend::simulation {
namespace {

constexpr double kLeadSamples = 600;

SignalSpan field_of(SignalSpan burst, const phy::WaveformSettings& waveform) {
    const auto marker = static_cast<std::size_t>(phy::marker_offset_samples(waveform));
    return burst.subspan(marker - waveform.ranging_chips, 2 * waveform.ranging_chips);
}

}  // namespace

double Outcome::availability() const {
    return static_cast<double>(errors_ns.size()) / static_cast<double>(sent);
}

double Outcome::error_m(double share) const {
    return quantile_of(errors_ns, share) * kMetresPerNs;
}

double Outcome::within_m(double share) const {
    std::vector<double> sizes(errors_ns.size());
    std::ranges::transform(errors_ns, sizes.begin(), [](double error) { return std::abs(error); });
    return quantile_of(sizes, share) * kMetresPerNs;
}

double Outcome::earliest_sigmas() const {
    std::vector<double> ratios(errors_ns.size());
    std::ranges::transform(errors_ns, qualities, ratios.begin(), [](double error, auto quality) {
        return error / quality.time_sigma_ns;
    });
    return quantile_of(ratios, 0.0);
}

void Outcome::add(const Outcome& more) {
    sent += more.sent;
    decoded += more.decoded;
    false_frames += more.false_frames;
    std::ranges::copy(more.errors_ns, std::back_inserter(errors_ns));
    std::ranges::copy(more.qualities, std::back_inserter(qualities));
}

Frame random_frame(std::size_t payload_bytes, Random& random) {
    Frame frame{.payload = std::vector<std::uint8_t>(payload_bytes)};
    const auto byte = [&] { return static_cast<std::uint8_t>(random.bits()); };
    std::ranges::generate(frame.seed, byte);
    std::ranges::generate(frame.payload, byte);
    return frame;
}

Flight fly(const Link& link, Random& random) {
    const phy::WaveformSettings& waveform = link.receiver.waveform;
    Flight flight{.frame = random_frame(link.payload_bytes, random)};
    flight.burst = phy::Transmitter(waveform).modulate(flight.frame, 0.0);
    flight.signal_power = burst_power(flight.burst);
    flight.noise_power = flight.signal_power / power_of_db(link.snr_db);

    const double speed = 1 + link.clock_ppm * 1e-6;
    flight.start_samples = kLeadSamples + random.uniform(0, 64);
    flight.marker_samples = flight.start_samples + phy::marker_offset_samples(waveform) / speed;
    std::vector<Path> paths = link.paths;
    const std::complex<double> phase = random.phasor();
    double longest = 0.0;
    for (Path& path : paths) {
        path.gain *= phase;
        longest = std::max(longest, path.delay_samples);
    }
    flight.air.resize(static_cast<std::size_t>(flight.start_samples + longest) +
                      flight.burst.size() + phy::receiver_lag_samples());
    add_paths(flight.air, speed == 1 ? flight.burst : resampled(flight.burst, speed), paths,
              flight.start_samples);
    shift_carrier(flight.air, (speed - 1) * link.centre_hz / link.receiver.sample_rate_hz);
    add_noise(flight.air, flight.noise_power, random);
    if (link.disturb) {
        link.disturb(flight, random);
    }
    return flight;
}

Outcome run_link(const Link& link, std::size_t frames, Random& random) {
    phy::Receiver receiver(link.receiver);
    Outcome outcome{.sent = frames};
    for (std::size_t i = 0; i < frames; ++i) {
        const Flight flight = fly(link, random);
        receiver.restart({});
        std::vector<Reception> heard = receiver.push(flight.air);
        outcome.false_frames +=
            std::erase_if(heard, [&](const Reception& each) { return each.frame != flight.frame; });
        if (!heard.empty()) {
            const Reception& first = *std::ranges::min_element(heard, {}, &Reception::time);
            const Timestamp truth(0, flight.marker_samples / link.receiver.sample_rate_hz);
            outcome.errors_ns.push_back((first.time - truth) * 1e9);
            outcome.qualities.push_back(first.quality);
        }
    }
    outcome.decoded = receiver.decoder().frames_decoded();
    return outcome;
}

std::vector<std::vector<Path>> rooms_with_direct_path(const std::filesystem::path& folder,
                                                      double sample_rate_hz) {
    const std::set<std::filesystem::path> files(std::filesystem::directory_iterator(folder), {});
    std::vector<std::vector<Path>> rooms;
    for (const std::filesystem::path& file : files) {
        const std::string name = file.filename();
        if (name.starts_with("los-") || name.starts_with("nlos-")) {
            rooms.push_back(read_room(file, sample_rate_hz));
        }
    }
    if (rooms.empty()) {
        throw std::runtime_error(folder.string() + " holds no los-* or nlos-* file");
    }
    return rooms;
}

double link_bound_ns(const Link& link) {
    Random random(1);
    std::vector<double> bounds(16);
    for (double& bound : bounds) {
        const Flight flight = fly({.receiver = link.receiver, .snr_db = link.snr_db}, random);
        bound = delay_bound(field_of(flight.burst, link.receiver.waveform), flight.noise_power);
    }
    return rms_of(bounds) * 1e9 / link.receiver.sample_rate_hz;
}

double strongest_peak_ns(const Link& link) {
    Random random(1);
    const phy::WaveformSettings waveform{phy::kMaxRangingChips};
    const Signal burst = phy::Transmitter(waveform).modulate(random_frame(0, random), 0.0);
    // The field's autocorrelation, made even so that this one seed adds no skew.
    constexpr long kReach = 256;
    const SignalSpan field = field_of(burst, waveform);
    Signal shape(2 * kReach);
    for (long lag = 0; lag < 12; ++lag) {
        double sum = 0.0;
        for (std::size_t n = lag; n < field.size(); ++n) {
            sum += (field[n] * std::conj(field[n - lag])).real();
        }
        shape[kReach + lag] = shape[kReach - lag] = static_cast<float>(sum);
    }
    Signal correlation(shape.size());
    add_paths(correlation, shape, link.paths);
    constexpr double kStep = 0.01;
    const Signal fine = resampled(correlation, kStep);
    const auto peak =
        std::ranges::max_element(fine, {}, [](auto value) { return std::norm(value); });
    return (static_cast<double>(peak - fine.begin()) * kStep - kReach) * 1e9 /
           link.receiver.sample_rate_hz;
}

double mean_of(std::span<const double> values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double rms_of(std::span<const double> values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                     static_cast<double>(values.size()));
}

double quantile_of(std::vector<double> values, double share) {
    if (values.empty()) {
        return std::numeric_limits<double>::quiet_NaN();
    }
    std::ranges::sort(values);
    const double place = share * static_cast<double>(values.size() - 1);
    const auto below = static_cast<std::size_t>(place);
    return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)],
                     place - static_cast<double>(below));
}

}  // namespace securend::simulation
