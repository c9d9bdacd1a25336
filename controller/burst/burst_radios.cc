// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/burst/burst_radios.h"

#include "air/models.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

const air::Model& model_of(const scenario::NamedDevice& radio) {
    return air::find_model(radio.device->simulated.value_or(scenario::VirtualRadio{}).model);
}

InputError refusal(const scenario::Scenario& scenario, const scenario::NamedDevice& radio,
                   const std::string& key, const std::string& cause) {
    return scenario.origin.error(
        key, fmt::format("the {} of {} {}", model_of(radio).product, radio.name, cause));
}

/// Returns the radio's transmit gain and its receive gain.
std::pair<double, double> gains_db(const scenario::Scenario& scenario,
                                   const scenario::NamedDevice& radio) {
    const auto gain_db = [&](const char* key, std::optional<double> own_db,
                             std::optional<double> common_db, const air::ChainModel& chain) {
        const air::Range& range = chain.gain_db;
        const double chosen_db = own_db.value_or(common_db.value_or(chain.initial_gain_db));
        if (chosen_db < range.low || chosen_db > range.high) {
            throw refusal(scenario, radio, (own_db ? radio.key : "radio") + "." + key,
                          fmt::format("takes '{}' from {:g} to {:g}, not {:g}", key, range.low,
                                      range.high, chosen_db));
        }
        // UHD rounds a gain down to its step.
        return range.coerce(range.step * std::floor(chosen_db / range.step + 1e-3));
    };
    const air::Model& model = model_of(radio);
    return {gain_db("tx_gain_db", radio.device->tx_gain_db, scenario.radio.tx_gain_db, model.tx),
            gain_db("rx_gain_db", radio.device->rx_gain_db, scenario.radio.rx_gain_db, model.rx)};
}

air::BurstAir open_air(const scenario::Scenario& scenario, air::AirSpec spec) {
    const std::vector<scenario::NamedDevice> radios = scenario::devices_of(scenario);
    const auto gains = gains_db(scenario, radios.front());
    for (const scenario::NamedDevice& radio : radios) {
        if (gains_db(scenario, radio) != gains && !scenario.air.snr_db) {
            throw refusal(scenario, radio, radio.key,
                          "has other gains than the first radio; burst by burst, all need the "
                          "same, unless 'snr_db' sets the levels");
        }
    }
    try {
        return {std::move(spec),
                {scenario.radio.sample_rate_hz, scenario.center_freq_hz(),
                 scenario.radio.master_clock_hz, gains.first, gains.second}};
    } catch (const std::invalid_argument& error) {
        throw scenario.origin.error("radio", error.what());
    }
}

calibration::RadioSetting setting_of(const air::BurstAir& air, std::size_t index,
                                     const scenario::Scenario& scenario,
                                     const scenario::NamedDevice& radio) {
    const air::Model& model = model_of(radio);
    const air::RadioFacts facts = air.facts(index);
    const auto tick_rate_hz = static_cast<double>(facts.tick_rate_hz);
    const double frequency_hz = scenario.center_freq_hz();
    if (frequency_hz < model.frequency_hz.low - tick_rate_hz / 2 ||
        frequency_hz > model.frequency_hz.high + tick_rate_hz / 2) {
        throw refusal(scenario, radio, "radio.center_freq",
                      fmt::format("cannot tune to {:g} MHz", frequency_hz / 1e6));
    }
    const double reach_hz =
        scenario::farthest_hop_hz(scenario.radio.hop_span_hz.value_or(0.0), facts.sample_rate_hz);
    if (reach_hz > 0 && (frequency_hz - reach_hz < model.frequency_hz.low ||
                         frequency_hz + reach_hz > model.frequency_hz.high)) {
        throw refusal(
            scenario, radio, "radio.hop_span_hz",
            fmt::format("cannot hop from {:g} to {:g} MHz", (frequency_hz - reach_hz) / 1e6,
                        (frequency_hz + reach_hz) / 1e6));
    }
    if (facts.sample_rate_hz != air.facts(0).sample_rate_hz) {
        throw refusal(scenario, radio, "radio.sample_rate",
                      fmt::format("gave {:.9g} MS/s and the first radio {:.9g} MS/s; choose a rate "
                                  "that divides both master clocks",
                                  facts.sample_rate_hz / 1e6, air.facts(0).sample_rate_hz / 1e6));
    }
    const auto [tx_gain_db, rx_gain_db] = gains_db(scenario, radio);
    return {.serial = facts.serial,
            .model = model.product,
            .sample_rate_hz = facts.sample_rate_hz,
            .master_clock_hz = tick_rate_hz,
            .center_freq_hz = frequency_hz,
            .tx_gain_db = tx_gain_db,
            .rx_gain_db = rx_gain_db,
            .reference = scenario::source_name(radio.device->reference())};
}

}  // namespace

BurstRadios::BurstRadios(const scenario::Scenario& scenario, std::uint64_t noise_seed)
    : noise_seed_(noise_seed),
      attacker_(scenario, noise_seed),
      has_attacks_(scenario.has_attacks()),
      air_(open_air(scenario, air_spec(scenario))) {
    for (const scenario::NamedDevice& radio : scenario::devices_of(scenario)) {
        const std::size_t index = settings_.size();
        settings_.push_back(setting_of(air_, index, scenario, radio));
        // A free clock is set to the scenario's start time, as the host would set it. The offset
        // keeps to the grid of ticks on which bursts start.
        const double grid_s = 8 / settings_.back().master_clock_hz;
        const air::DeviceTime unset = air_.time_at(index, 0.0);
        const double ahead_s =
            Timestamp(unset.seconds, unset.fraction_s) - Timestamp(0, scenario.air.start_time_s);
        const bool is_free = radio.device->reference() == air::ClockKind::free;
        clock_offsets_s_.push_back(is_free ? grid_s * std::floor(ahead_s / grid_s) : 0.0);
    }
    scenario::check_timing(scenario, settings_.front().sample_rate_hz);
}

air::AirSpec BurstRadios::air_spec(const scenario::Scenario& scenario) const {
    air::AirSpec spec = scenario::air_spec_of(scenario);
    spec.noise_seed = noise_seed_;
    const std::vector<scenario::NamedDevice> devices = scenario::devices_of(scenario);
    for (std::size_t i = 0; i < devices.size(); ++i) {
        // BurstAir locks every radio to what is wired to it.
        const air::ClockKind selected = devices[i].device->reference();
        if (selected != spec.radios[i].clock && selected != air::ClockKind::free) {
            throw scenario.origin.error(
                devices[i].key + ".clock",
                devices[i].name + " selects a reference that its virtual radio does not have");
        }
        spec.radios[i].clock = selected;
    }
    attacker_.arm(scenario, spec);
    return spec;
}

void BurstRadios::update(const scenario::Scenario& scenario) {
    scenario::check_timing(scenario, settings_.front().sample_rate_hz);
    air_.update(air_spec(scenario));
    has_attacks_ = scenario.has_attacks();
}

Timestamp BurstRadios::as_set(std::size_t radio, air::DeviceTime time) const {
    return Timestamp(time.seconds, time.fraction_s) - clock_offsets_s_[radio];
}

air::DeviceTime BurstRadios::as_unset(std::size_t radio, const Timestamp& time) const {
    const Timestamp unset = time + clock_offsets_s_[radio];
    return {unset.seconds(), unset.fraction_s()};
}

Timestamp BurstRadios::clock(std::size_t radio) const {
    return as_set(radio, air_.time_at(radio, now_s_));
}

std::vector<air::RadioTruth> BurstRadios::truth() const {
    std::vector<air::RadioTruth> radios = air_.truth(now_s_);
    for (std::size_t i = 0; i < radios.size(); ++i) {
        const Timestamp reads = as_set(i, radios[i].reads);
        radios[i].reads = {reads.seconds(), reads.fraction_s()};
    }
    return radios;
}

double BurstRadios::air_time_s(std::size_t radio, const Timestamp& time) const {
    // The first guess is off by the clock's drift, and the second by the drift of that.
    const double guess_s = now_s_ + (time - clock(radio));
    return guess_s + (time - as_set(radio, air_.time_at(radio, guess_s)));
}

void BurstRadios::send(const OutgoingBurst& burst) {
    for (const air::Window& window :
         air_.transmit(burst.radio, as_unset(burst.radio, burst.start), burst.samples)) {
        // An attack may put another frame in this one's place.
        expect({.radio = window.radio,
                .start = as_set(window.radio, window.start),
                .samples = window.samples + phy::receiver_lag_samples(),
                .frame = has_attacks_ ? std::nullopt : burst.frame,
                .own = window.radio == burst.radio});
    }
}

void BurstRadios::expect(Arrival arrival) {
    const double rate_hz = settings_[arrival.radio].sample_rate_hz;
    for (auto other = in_flight_.begin(); other != in_flight_.end();) {
        if (other->radio != arrival.radio) {
            ++other;
            continue;
        }
        const std::int64_t offset = std::llround((other->start - arrival.start) * rate_hz);
        const auto length = static_cast<std::int64_t>(arrival.samples);
        const std::int64_t other_end = offset + static_cast<std::int64_t>(other->samples);
        if (offset > length || other_end < 0) {
            ++other;
            continue;
        }
        arrival.start = std::min(arrival.start, other->start);
        arrival.samples = static_cast<std::size_t>(std::max(length, other_end) -
                                                   std::min<std::int64_t>(0, offset));
        arrival.own = arrival.own && other->own;
        if (arrival.frame != other->frame) {
            arrival.frame.reset();
        }
        other = in_flight_.erase(other);
    }
    arrival.begin_s = air_time_s(arrival.radio, arrival.start);
    arrival.end_s = arrival.begin_s + static_cast<double>(arrival.samples) / rate_hz;
    const auto place = std::ranges::upper_bound(in_flight_, arrival.end_s, {}, &Arrival::end_s);
    in_flight_.insert(place, std::move(arrival));
}

std::optional<double> BurstRadios::next_arrival_s() const {
    return in_flight_.empty() ? std::nullopt : std::optional(in_flight_.front().end_s);
}

std::vector<Arrival> BurstRadios::advance_to(double time_s) {
    double needed_from_s = now_s_;
    for (const Arrival& arrival : in_flight_) {
        needed_from_s = std::min(needed_from_s, arrival.begin_s);
    }
    air_.forget_before(needed_from_s);
    now_s_ = std::max(now_s_, time_s);
    const auto end = std::ranges::upper_bound(in_flight_, now_s_, {}, &Arrival::end_s);
    std::vector<Arrival> complete(in_flight_.begin(), end);
    in_flight_.erase(in_flight_.begin(), end);
    return complete;
}

phy::Samples BurstRadios::render(const Arrival& arrival) {
    phy::Samples samples(arrival.samples);
    air_.render(arrival.radio, as_unset(arrival.radio, arrival.start), samples);
    return samples;
}

}  // namespace securend::controller
