// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"

#include "air/medium.h"

#include <algorithm>

namespace securend::air {
namespace {

void bring_up(Radio& radio, const RadioSpec& spec, const BurstSettings& settings,
              std::int64_t start_time_s) {
    const auto set = [&](Setting setting, std::optional<double> value) {
        if (value) {
            radio.set(setting, *value);
        }
    };
    set(Setting::master_clock, settings.master_clock_hz);
    set(Setting::rx_rate, settings.sample_rate_hz);
    set(Setting::tx_rate, settings.sample_rate_hz);
    set(Setting::rx_frequency, settings.frequency_hz);
    set(Setting::tx_frequency, settings.frequency_hz);
    set(Setting::rx_gain, settings.rx_gain_db);
    set(Setting::tx_gain, settings.tx_gain_db);
    if (spec.clock == ClockKind::free) {
        return;
    }
    Clock& clock = radio.clock();
    const std::string reference = spec.clock == ClockKind::shared ? "external" : "gpsdo";
    if (!radio.model().single_reference_input) {
        clock.select(Source::clock, reference);
    }
    clock.select(Source::time, reference);
    clock.set_time({start_time_s + 1}, true);
    clock.run_until(clock.next_change_s());
}

/// Gives the tick of a device time, and throws unless the radio was on by then.
std::int64_t checked_tick(const Clock& clock, DeviceTime time) {
    const DeviceTime power_on = clock.time_of(0);
    const double since_s = static_cast<double>(time.seconds) -
                           static_cast<double>(power_on.seconds) + time.fraction_s -
                           power_on.fraction_s;
    if (!within(since_s, 0, 1e9)) {
        throw std::invalid_argument("that device time is before the air began, or far beyond it");
    }
    return clock.tick_of(time);
}

void add_windows(std::size_t index, const Radio& radio, Arrivals arrivals,
                 std::vector<Window>& windows) {
    std::ranges::sort(arrivals, {}, &Arrival::begin_s);
    const long double rate_hz = radio.rate_hz(Direction::rx);
    std::optional<std::int64_t> begin;
    std::int64_t end = 0;
    for (const auto& arrival : arrivals) {
        const auto first = static_cast<std::int64_t>(arrival->begin_s * rate_hz);
        if (!begin || first > end) {
            begin = first;
            windows.push_back(
                {index, radio.clock().time_of(first * radio.chain(Direction::rx).divisor)});
        }
        end = std::max(end, static_cast<std::int64_t>(arrival->end_s * rate_hz) + 1);
        windows.back().samples = static_cast<std::size_t>(end - *begin);
    }
}

}  // namespace

BurstAir::BurstAir(AirSpec spec, const BurstSettings& settings)
    : medium_(std::make_unique<Medium>(std::move(spec))) {
    const AirSpec& air = medium_->spec();
    for (std::size_t index = 0; index < air.radios.size(); ++index) {
        bring_up(medium_->radio(index), air.radios[index], settings, air.start_time_s);
    }
}

BurstAir::BurstAir(BurstAir&&) noexcept = default;
BurstAir& BurstAir::operator=(BurstAir&&) noexcept = default;
BurstAir::~BurstAir() = default;

RadioFacts BurstAir::facts(std::size_t radio) const {
    const Radio& hardware = medium_->radio(radio);
    const std::int64_t tick_rate_hz = hardware.clock().tick_rate_hz();
    return {serial_number(medium_->spec().seed, medium_->spec().radios[radio]),
            hardware.get(Setting::rx_rate), tick_rate_hz,
            tick_step(hardware.model(), tick_rate_hz)};
}

DeviceTime BurstAir::time_at(std::size_t radio, double elapsed_s) const {
    const Clock& clock = medium_->radio(radio).clock();
    return clock.time_of(clock.next_shown(clock.tick_at(elapsed_s)));
}

std::vector<RadioTruth> BurstAir::truth(double elapsed_s) const {
    return medium_->truth(elapsed_s);
}

std::complex<double> BurstAir::tx_response(std::size_t radio, double frequency_hz) const {
    const auto& response = medium_->radio(radio).chain(Direction::tx).response;
    return response ? response->at(frequency_hz) : 1.0;
}

std::complex<double> BurstAir::rx_response(std::size_t radio, double frequency_hz) const {
    const auto& response = medium_->radio(radio).chain(Direction::rx).response;
    return response ? response->at(frequency_hz) : 1.0;
}

double BurstAir::tune(std::size_t radio, double frequency_hz, double elapsed_s) {
    Radio& hardware = medium_->radio(radio);
    hardware.set_at(elapsed_s, Setting::rx_frequency, frequency_hz);
    hardware.set_at(elapsed_s, Setting::tx_frequency, frequency_hz);
    return static_cast<double>(
        std::max(hardware.chain(Direction::rx).locks_s, hardware.chain(Direction::tx).locks_s));
}

std::vector<Window> BurstAir::transmit(std::size_t radio, DeviceTime time,
                                       std::span<const Sample> samples) {
    const Clock& clock = medium_->radio(radio).clock();
    BurstPiece piece{{samples.begin(), samples.end()}, checked_tick(clock, time)};
    if (clock.next_shown(piece.first_tick) != piece.first_tick) {
        throw std::invalid_argument("this radio would report a burst at that tick as late");
    }
    quantise(piece.samples);
    piece.burst_power = burst_power(piece.samples);

    std::vector<std::ptrdiff_t> old_counts(medium_->spec().radios.size());
    for (std::size_t index = 0; index < old_counts.size(); ++index) {
        old_counts[index] = std::ssize(medium_->arrivals(index));
    }
    medium_->radiate(radio, std::move(piece));
    std::vector<Window> windows;
    for (std::size_t index = 0; index < old_counts.size(); ++index) {
        const Arrivals& arrivals = medium_->arrivals(index);
        add_windows(index, medium_->radio(index),
                    {arrivals.begin() + old_counts[index], arrivals.end()}, windows);
    }
    return windows;
}

void BurstAir::render(std::size_t radio, DeviceTime start, std::span<Sample> samples) {
    const Radio& hardware = medium_->radio(radio);
    air::render(hardware.rx_tuning(medium_->spec().snr_db), medium_->audible(radio),
                checked_tick(hardware.clock(), start), samples);
}

void BurstAir::clear() {
    for (std::size_t index = 0; index < medium_->spec().radios.size(); ++index) {
        medium_->arrivals(index).clear();
    }
}

void BurstAir::forget_before(double elapsed_s) {
    for (std::size_t index = 0; index < medium_->spec().radios.size(); ++index) {
        const Seconds local_s = medium_->radio(index).clock().local_at(elapsed_s);
        std::erase_if(medium_->arrivals(index),
                      [&](const auto& arrival) { return arrival->end_s < local_s; });
    }
}

void BurstAir::update(AirSpec spec) {
    medium_->update(std::move(spec));
}

}  // namespace securend::air
