// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/medium.h"

#include "air/tamperer.h"

#include <algorithm>

namespace securend::air {
namespace {

constexpr double kAntennaGain_dbi = 3.0;
/// This is the gain from a radio's transmit connector to its own receiver.
constexpr double kLeakage_db = -45.0;
/// With a fixed SNR, leakage is at least this far above the noise.
constexpr double kLeakageSnr_db = 30.0;
/// A person who is 6 m from the antennas reflects this much, against their direct leakage.
constexpr double kTypicalReflections_db = -30.0;

bool is_leakage(std::size_t from, const Route& route) {
    return route.to == from && !route.relay_ends;
}

/// Sets the span outside which an arrival is zero, whichever filters it passes.
void bound(Arrival& arrival, const Radio& receiver) {
    const Seconds margin_s = (3 * kKernelReach + 2) / arrival.sample_rate_hz +
                             kKernelReach / receiver.rate_hz(Direction::rx);
    arrival.begin_s = arrival.start_s - margin_s;
    arrival.end_s = arrival.start_s + arrival.waveform->size() / arrival.sample_rate_hz + margin_s;
    if (arrival.taps) {
        const auto [earliest, latest] = std::ranges::minmax(*arrival.taps, {}, &Tap::delay_ns);
        arrival.begin_s += earliest.delay_ns * 1e-9;
        arrival.end_s += latest.delay_ns * 1e-9;
    }
    for (const auto& response : {arrival.tx_response, receiver.chain(Direction::rx).response}) {
        if (response) {
            arrival.begin_s -= response->lead_s(static_cast<double>(arrival.sample_rate_hz));
            arrival.end_s += response->lag_s(static_cast<double>(arrival.sample_rate_hz));
        }
    }
}

/// This is a burst as it sets out on one route.
struct Departure {
    /// The waveform is null if nothing is sent.
    std::shared_ptr<const Waveform> waveform;
    /// This is the sender's frequency response, if the waveform has yet to pass it.
    std::shared_ptr<const ChainResponse> response;
    double delay_s = 0.0;
    /// A relay that reshapes a burst sets its level itself.
    bool is_reshaped = false;
};

Departure tampered_with(Departure honest, const std::optional<Tampered>& tampered) {
    if (!tampered) {
        return {};
    }
    honest.delay_s = tampered->delay_s;
    if (tampered->samples) {
        honest.waveform = std::make_shared<const Waveform>(*tampered->samples);
    }
    honest.is_reshaped = tampered->has_response;
    if (honest.is_reshaped && honest.response) {
        honest.delay_s += honest.response->measured_delay_s();
        honest.response.reset();
    }
    return honest;
}

}  // namespace

Medium::Medium(AirSpec spec) {
    adopt(std::move(spec));
    for (const RadioSpec& radio : spec_.radios) {
        slots_.push_back(make_slot(radio));
    }
}

void Medium::update(AirSpec spec) {
    const auto same_hardware = [](const RadioSpec& a, const RadioSpec& b) {
        Imperfections flaws = a.imperfections;
        flaws.leakage_reflections_db = b.imperfections.leakage_reflections_db;
        return flaws == b.imperfections && a.tx_response == b.tx_response && a.name == b.name &&
               a.model == b.model && a.clock == b.clock && a.clock_ppm == b.clock_ppm;
    };
    if (!std::ranges::equal(spec.radios, spec_.radios, same_hardware)) {
        throw std::invalid_argument(
            "an update must keep the radios, their models and their clocks");
    }
    adopt(std::move(spec));
}

void Medium::place_radio(std::size_t index, RadioSpec radio) {
    AirSpec spec = spec_;
    spec.radios.resize(std::max(spec.radios.size(), index + 1));
    spec.radios[index] = std::move(radio);
    adopt(std::move(spec));
    slots_.resize(spec_.radios.size());
    slots_[index] = make_slot(spec_.radios[index]);
}

void Medium::adopt(AirSpec spec) {
    validate(spec);
    routes_ = find_routes(spec);
    const bool keeps_interference = spec.interference == spec_.interference;
    spec_ = std::move(spec);
    if (keeps_interference) {
        return;
    }
    recordings_.clear();
    for (const InterferenceSpec& source : spec_.interference) {
        recordings_.push_back(std::make_shared<const Waveform>(source.samples));
    }
    for (const auto& slot : slots_) {
        spread_interference(*slot);
    }
}

std::unique_ptr<Medium::RadioSlot> Medium::make_slot(const RadioSpec& radio) const {
    auto slot = std::make_unique<RadioSlot>(RadioSlot{Radio(spec_, radio)});
    spread_interference(*slot);
    return slot;
}

void Medium::spread_interference(RadioSlot& slot) const {
    slot.interference.clear();
    RandomKey key = RandomKey(spec_.seed).with("interference").with(spec_.noise_seed);
    for (std::size_t index = 0; index < recordings_.size(); ++index) {
        key = key.with("next");
        const InterferenceSpec& source = spec_.interference[index];
        const auto count = static_cast<double>(recordings_[index]->size());
        const double rms = std::sqrt(recordings_[index]->energy() / count);
        const Seconds period_s =
            static_cast<Seconds>(count) / source.sample_rate_hz / source.duty_cycle;
        slot.interference.push_back(std::make_shared<Arrival>(
            Arrival{.waveform = recordings_[index],
                    .start_s = slot.radio.clock().local_at(-period_s * key.uniform()),
                    .sample_rate_hz = source.sample_rate_hz,
                    .carrier_hz = source.frequency_offset_hz,
                    .amplitude = amplitude_of_db(source.power_over_noise_db) / rms,
                    .period_s = period_s}));
    }
}

std::size_t Medium::index_of(const std::string& name) const {
    const auto found = std::ranges::find(spec_.radios, name, &RadioSpec::name);
    if (found == spec_.radios.end()) {
        throw std::invalid_argument("there is no radio \"" + name + "\" on the air");
    }
    return static_cast<std::size_t>(found - spec_.radios.begin());
}

std::vector<RadioTruth> Medium::truth(Seconds air_s) const {
    std::vector<RadioTruth> all;
    for (const auto& slot : slots_) {
        const Clock& clock = slot->radio.clock();
        const std::int64_t tick = clock.tick_at(air_s);
        const auto& response = slot->radio.chain(Direction::tx).response;
        all.push_back({static_cast<double>(clock.air_at(clock.local_of(tick))), clock.time_of(tick),
                       static_cast<double>((clock.speed() - 1) * 1e6),
                       slot->radio.delay_s(Direction::tx, air_s) +
                           (response ? response->measured_delay_s() : 0.0),
                       slot->radio.delay_s(Direction::rx, air_s)});
    }
    return all;
}

double Medium::amplitude(std::size_t from, const Route& route, double length_m,
                         double power) const {
    if (spec_.snr_db) {
        if (spec_.radios[from].keeps_level) {
            return amplitude_of_db(route.gain_db);
        }
        const Levels levels = levels_at(*spec_.snr_db);
        const double floor =
            is_leakage(from, route) ? levels.noise * amplitude_of_db(kLeakageSnr_db) : 0.0;
        return std::max(levels.signal, floor) * amplitude_of_db(route.gain_db) / std::sqrt(power);
    }
    const Radio::Chain& chain = radio(from).chain(Direction::tx);
    const double sent_dbm = radio(from).model().tx.full_scale_dbm + chain.gain_db;
    if (is_leakage(from, route)) {
        return amplitude_of_db(sent_dbm + kLeakage_db);
    }
    // Friis's formula holds only beyond a wavelength or so.
    const double wavelengths = length_m * std::abs(chain.frequency_hz) / kSpeedOfLight_m_s;
    return amplitude_of_db(sent_dbm + 2 * kAntennaGain_dbi + route.gain_db) /
           (4 * std::numbers::pi * std::max(wavelengths, 1.0));
}

std::shared_ptr<const std::vector<Tap>> Medium::taps_of(std::size_t from, const Route& route,
                                                        Seconds air_s) const {
    const Imperfections& flaws = spec_.radios[from].imperfections;
    const double carrier_hz = radio(from).chain(Direction::tx).frequency_hz;
    const double offset_hz = carrier_hz - spec_.taps_frequency_hz.value_or(carrier_hz);
    if (!is_leakage(from, route) || (!flaws.realistic && !flaws.leakage_reflections_db)) {
        return route.taps && offset_hz != 0
                   ? std::make_shared<const std::vector<Tap>>(at_carrier(*route.taps, offset_hz))
                   : route.taps;
    }
    auto taps = route.taps ? at_carrier(*route.taps, offset_hz) : std::vector<Tap>{{0.0, 1.0}};
    double energy = 0.0;
    for (const Tap& tap : taps) {
        energy += std::norm(tap.gain);
    }
    const double power_db =
        10 * std::log10(energy) + flaws.leakage_reflections_db.value_or(kTypicalReflections_db);
    std::ranges::copy(radio(from).leakage_reflections(power_db, air_s), std::back_inserter(taps));
    return std::make_shared<const std::vector<Tap>>(std::move(taps));
}

void Medium::radiate(std::size_t from, BurstPiece piece) {
    if (piece.burst_power <= 0) {
        return;
    }
    const Radio& sender = radio(from);
    const Radio::Chain& chain = sender.chain(Direction::tx);
    std::map<const Tamperer*, std::optional<Tampered>> tampered;
    for (const Route& route : routes_[from]) {
        if (route.tamperer && !tampered.contains(route.tamperer.get())) {
            tampered[route.tamperer.get()] = route.tamperer->tamper(
                {spec_.radios[from].name, piece.samples, sender.get(Setting::tx_rate),
                 chain.response.get(), chain.frequency_hz});
        }
    }
    sender.impair(piece);
    const Departure honest{std::make_shared<const Waveform>(piece.samples), chain.response};
    const Seconds sent_local_s = sender.clock().local_of(piece.first_tick);
    const Seconds stamped_s = sender.clock().air_at(sent_local_s);
    const Seconds sent_s =
        stamped_s + sender.delay_s(Direction::tx, stamped_s) + sender.hop_delay_s(Direction::tx);
    const auto duration_s =
        static_cast<double>(honest.waveform->size() / sender.rate_hz(Direction::tx));

    for (const Route& route : routes_[from]) {
        const Departure sent =
            route.tamperer ? tampered_with(honest, tampered.at(route.tamperer.get())) : honest;
        const Radio& receiver = radio(route.to);
        if (!sent.waveform || !sender.is_locked(Direction::tx, sent_s) ||
            !receiver.is_locked(Direction::rx, sent_s)) {
            continue;
        }
        const auto length_after = [&](double wait_s) {
            return flight_m(route, spec_.radios[from], spec_.radios[route.to],
                            static_cast<double>(sent_s) + wait_s);
        };
        const double length_m = length_after(0);
        const long double doppler =
            (length_after(duration_s) - length_m) / duration_s / spec_.propagation_speed_m_s;
        // This many seconds of the sender's oscillator pass in one of the receiver's, Doppler
        // included.
        const long double pace = sender.clock().speed() / receiver.clock().speed() / (1 + doppler);
        const Seconds heard_s =
            sent_s + length_m / spec_.propagation_speed_m_s + route.relay_delay_s + sent.delay_s +
            receiver.delay_s(Direction::rx, sent_s) + receiver.hop_delay_s(Direction::rx);
        auto arrival = std::make_shared<Arrival>(Arrival{
            .waveform = sent.waveform,
            .start_s = receiver.clock().local_at(heard_s),
            .sample_rate_hz = sender.rate_hz(Direction::tx) * pace,
            .carrier_hz = chain.frequency_hz * pace + route.carrier_shift_hz,
            .carrier_cycles = fraction_of(chain.frequency_hz * sent_local_s) +
                              fraction_of(route.carrier_shift_hz * sent_s) +
                              chain.tuning_key.uniform(),
            .phase_noise = chain.phase_noise,
            .amplitude = amplitude(from, route, length_m, piece.burst_power),
            .taps = taps_of(from, route, sent_s),
            .tx_response = sent.response,
            .keeps_energy = spec_.snr_db && piece.is_head && piece.is_tail && !sent.is_reshaped});
        bound(*arrival, receiver);
        slots_[route.to]->arrivals.push_back(std::move(arrival));
    }
}

Arrivals Medium::audible(std::size_t index) const {
    const RadioSlot& slot = *slots_.at(index);
    Arrivals all = slot.interference;
    all.insert(all.end(), slot.arrivals.begin(), slot.arrivals.end());
    return all;
}

}  // namespace securend::air
