// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/radio.h"

#include "air/filters.h"

#include <algorithm>
#include <numeric>

namespace securend::air {
namespace {

constexpr double kInitialRate_hz = 1e6;
constexpr double kThermalNoise_dbm_hz = -174.0;
constexpr double kConverterNoise_dbfs_hz = -150.0;
/// DC correction leaves an offset of this level, relative to the noise.
constexpr double kRxOffset_db = -20.0;
constexpr double kTxCarrierLeak_dbfs = -55.0;
/// The amplitude is within 0.1% of its final value after this long.
constexpr double kSettling_s = 1.5e-6;
/// Radios of one model differ by up to this much in each direction.
constexpr double kDelaySpread_s = 300e-9;
constexpr double kMinRxDelayChange_s = -1e-6;
/// At its highest gain, a realistic amplifier saturates at this share of full scale.
constexpr double kSaturation = 0.7;
constexpr double kTypicalWarmUpDrift_ns = 0.3;
constexpr double kTypicalWarmUp_s = 120.0;
/// A B2xx calibrates itself again once it is this far from where it last did, which takes long.
constexpr double kCalibrationReach_hz = 100e6;
constexpr double kRecalibration_s = 0.1;
constexpr std::uint64_t kReflectors = 3;
constexpr double kWalkingSpeed_m_s = 1.0;

RandomKey hardware_key(std::uint64_t seed, const RadioSpec& spec) {
    return RandomKey(seed).with(spec.name).with(spec.model);
}

/// Interpolates the signal `offset` samples after each of its samples.
std::vector<Sample> read_between(std::span<const Sample> samples, double offset) {
    const Waveform waveform(samples);
    std::vector<Sample> between(samples.size() + kBlock);
    for (std::size_t first = 0; first < samples.size(); first += kBlock) {
        waveform.read_block(static_cast<double>(first) + offset, 1.0, &between[first]);
    }
    between.resize(samples.size());
    return between;
}

/// Compresses at twice the sample rate. An amplifier works on the continuous signal, so its
/// products must not fold back into the band, where they would follow the timing of the samples.
void amplify(std::vector<Sample>& samples, float saturation) {
    const std::vector<Sample> midway = read_between(samples, 0.5);
    std::vector<Sample> midway_error = midway;
    compress(midway_error, saturation);
    std::ranges::transform(midway_error, midway, midway_error.begin(), std::minus<>());
    const std::vector<Sample> errors = read_between(midway_error, -0.5);
    std::vector<Sample> compressed = samples;
    compress(compressed, saturation);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        samples[i] = 0.5F * (samples[i] + compressed[i] + errors[i]);
    }
}

Sample at_random_phase(double amplitude, RandomKey key) {
    return static_cast<float>(amplitude) * phasor(key.uniform());
}

}  // namespace

double burst_power(std::span<const Sample> samples) {
    float peak = 0.0F;
    double energy = 0.0;
    for (const Sample sample : samples) {
        peak = std::max(peak, std::norm(sample));
        energy += std::norm(sample);
    }
    if (peak == 0.0F) {
        return 0.0;
    }
    const auto is_signal = [&](Sample sample) { return std::norm(sample) >= peak * 1e-3F; };
    const auto first = std::ranges::find_if(samples, is_signal);
    const auto end = std::find_if(samples.rbegin(), samples.rend(), is_signal).base();
    return energy / static_cast<double>(end - first);
}

Levels levels_at(double snr_db) {
    // The noise spans 65 steps of the converter, unless the signal would then come near clipping.
    const double noise = std::min(0.002, 0.2 / amplitude_of_db(snr_db));
    return {noise, noise * amplitude_of_db(snr_db)};
}

std::string serial_number(std::uint64_t seed, const RadioSpec& spec) {
    std::string serial = "V";
    for (std::uint64_t bits = hardware_key(seed, spec).bits(); serial.size() < 8; bits >>= 4) {
        serial += "0123456789ABCDEF"[bits % 16];
    }
    return serial;
}

Radio::Radio(const AirSpec& air, const RadioSpec& spec)
    : model_(find_model(spec.model)),
      hardware_(hardware_key(air.seed, spec)),
      run_(hardware_.with("run").with(air.noise_seed)),
      ideal_(air.ideal_front_ends),
      imperfections_(spec.imperfections),
      tx_response_(spec.tx_response),
      taps_frequency_hz_(air.taps_frequency_hz),
      clock_(model_, spec, air.start_time_s, hardware_, run_),
      automatic_clock_(model_.family == Family::b2xx) {
    const auto make_chain = [&](const char* name, const ChainModel& chain_model) {
        Chain chain{.gain_db = chain_model.initial_gain_db, .tuning_key = run_.with(name)};
        if (!ideal_) {
            chain.phase_noise = {run_.with(name).with("jitter"), model_.phase_noise_deg / 360};
            chain.image = at_random_phase(amplitude_of_db(model_.image_db), hardware_.with(name));
        }
        return chain;
    };
    rx_ = make_chain("rx", model_.rx);
    tx_ = make_chain("tx", model_.tx);
    set_master_clock(clock_.tick_rate_hz());
}

double Radio::coerced(Setting setting, double value) const {
    if (!std::isfinite(value)) {
        throw std::invalid_argument("a rate, frequency or gain must be a finite number");
    }
    switch (setting) {
        case Setting::master_clock:
            return static_cast<double>(checked_master_clock(model_, value));
        case Setting::rx_rate:
        case Setting::tx_rate:
            return std::clamp(value, 1.0, 1e10);
        case Setting::rx_gain:
            return model_.rx.gain_db.coerce(value);
        case Setting::tx_gain:
            return model_.tx.gain_db.coerce(value);
        case Setting::rx_frequency:
        case Setting::tx_frequency:
            break;
    }
    // The digital mixer reaches half the master clock beyond the synthesiser's range.
    const double reach_hz = static_cast<double>(clock_.tick_rate_hz()) / 2;
    return std::clamp(value, model_.frequency_hz.low - reach_hz,
                      model_.frequency_hz.high + reach_hz);
}

void Radio::set(Setting setting, double value) {
    value = coerced(setting, value);
    switch (setting) {
        case Setting::master_clock:
            automatic_clock_ = false;
            set_master_clock(std::llround(value));
            break;
        case Setting::rx_rate:
        case Setting::tx_rate:
            set_rate(setting == Setting::rx_rate ? rx_ : tx_, value);
            break;
        case Setting::rx_frequency:
        case Setting::tx_frequency: {
            Chain& chain = setting == Setting::rx_frequency ? rx_ : tx_;
            chain.frequency_hz = value;
            chain.tuning_key = chain.tuning_key.with("retune");
            chain.calibrated_hz = value;
            update_response(setting == Setting::rx_frequency ? Direction::rx : Direction::tx);
            break;
        }
        case Setting::rx_gain:
        case Setting::tx_gain:
            (setting == Setting::rx_gain ? rx_ : tx_).gain_db = value;
            break;
    }
}

void Radio::set_at(Seconds air_s, Setting setting, double value) {
    if (setting != Setting::rx_frequency && setting != Setting::tx_frequency) {
        set(setting, value);
        return;
    }
    Chain& chain = setting == Setting::rx_frequency ? rx_ : tx_;
    const double calibrated_hz = chain.calibrated_hz;
    set(setting, value);
    const bool recalibrates = model_.family == Family::b2xx &&
                              std::abs(chain.frequency_hz - calibrated_hz) > kCalibrationReach_hz;
    chain.calibrated_hz = recalibrates ? chain.frequency_hz : calibrated_hz;
    chain.locks_s =
        std::max(chain.locks_s, air_s + (recalibrates ? kRecalibration_s : model_.retune_s));
}

double Radio::get(Setting setting) const {
    switch (setting) {
        case Setting::rx_rate:
            return static_cast<double>(rate_hz(Direction::rx));
        case Setting::tx_rate:
            return static_cast<double>(rate_hz(Direction::tx));
        case Setting::rx_frequency:
            return rx_.frequency_hz;
        case Setting::tx_frequency:
            return tx_.frequency_hz;
        case Setting::rx_gain:
            return rx_.gain_db;
        case Setting::tx_gain:
            return tx_.gain_db;
        case Setting::master_clock:
            break;
    }
    return static_cast<double>(clock_.tick_rate_hz());
}

long double Radio::rate_hz(Direction direction) const {
    return static_cast<long double>(clock_.tick_rate_hz()) / chain(direction).divisor;
}

void Radio::set_rate(Chain& chain, double rate_hz) {
    std::int64_t master_clock_hz = clock_.tick_rate_hz();
    if (automatic_clock_) {
        // The master clock is chosen to suit both directions, if one does.
        const Chain& other = &chain == &rx_ ? tx_ : rx_;
        master_clock_hz = automatic_master_clock(std::llround(rate_hz));
        const std::int64_t common_hz =
            std::lcm(std::llround(rate_hz), std::llround(other.wanted_rate_hz.value_or(rate_hz)));
        if (static_cast<double>(common_hz) <= kB2xxMasterClock_hz.high) {
            master_clock_hz = automatic_master_clock(common_hz);
        }
    }
    chain.wanted_rate_hz = rate_hz;
    set_master_clock(master_clock_hz);
}

void Radio::set_master_clock(std::int64_t rate_hz) {
    const bool clock_changes = rate_hz != clock_.tick_rate_hz();
    clock_.set_tick_rate(rate_hz);
    for (Chain* chain : {&rx_, &tx_}) {
        const std::int64_t old_divisor = chain->divisor;
        chain->divisor =
            nearest_divisor(model_, rate_hz, chain->wanted_rate_hz.value_or(kInitialRate_hz));
        if (clock_changes || chain->divisor != old_divisor || !chain->response) {
            chain->responses_by_carrier.clear();
            update_response(chain == &rx_ ? Direction::rx : Direction::tx);
        }
    }
}

void Radio::update_response(Direction direction) {
    constexpr std::size_t kMostKept = 256;
    Chain& chain = direction == Direction::rx ? rx_ : tx_;
    if (chain.responses_by_carrier.size() >= kMostKept) {
        chain.responses_by_carrier.clear();
    }
    const auto [kept, is_new] = chain.responses_by_carrier.try_emplace(chain.frequency_hz);
    if (is_new) {
        kept->second = make_response(direction);
    }
    chain.response = kept->second;
}

std::shared_ptr<const ChainResponse> Radio::make_response(Direction direction) const {
    const bool is_rx = direction == Direction::rx;
    const auto sample_rate_hz = static_cast<double>(rate_hz(direction));
    std::vector<FilterSection> sections;
    if (imperfections_.realistic) {
        sections =
            model_filters(model_, direction, get(Setting::master_clock), chain(direction).divisor);
        sections.push_back(unit_variation(hardware_.with(is_rx ? "rx response" : "tx response"),
                                          sample_rate_hz, chain(direction).frequency_hz));
    } else if (is_rx || tx_response_.empty()) {
        return nullptr;
    }
    return std::make_shared<const ChainResponse>(
        std::move(sections),
        is_rx ? std::vector<Tap>()
              : at_carrier(tx_response_,
                           tx_.frequency_hz - taps_frequency_hz_.value_or(tx_.frequency_hz)),
        sample_rate_hz);
}

double Radio::delay_s(Direction direction, Seconds air_s) const {
    const bool is_rx = direction == Direction::rx;
    const char* name = is_rx ? "rx delay" : "tx delay";
    const Imperfections& flaws = imperfections_;
    // The filters' share also keeps them and the interpolator from looking into the future.
    const std::int64_t samples = kKernelReach + (flaws.realistic ? kResponseReach : 0);
    const double ticks =
        model_.delay_ticks + static_cast<double>(samples * chain(direction).divisor);
    const double warmth =
        -std::expm1(-static_cast<double>(air_s) / flaws.warm_up_s.value_or(kTypicalWarmUp_s));
    const double drift_ns =
        warmth / 2 * flaws.warm_up_drift_ns.value_or(flaws.realistic ? kTypicalWarmUpDrift_ns : 0);
    const double start_ns = run_.with(name)
                                .with(std::max<std::uint64_t>(openings_, 1))
                                .uniform(0, flaws.start_delay_ns);
    return model_.fixed_delay_s + ticks / static_cast<double>(clock_.tick_rate_hz()) +
           hardware_.with(name).uniform(0, kDelaySpread_s) + (is_rx ? rx_delay_change_s_ : 0.0) +
           1e-9 * (drift_ns + start_ns);
}

double Radio::hop_delay_s(Direction direction) const {
    if (!imperfections_.realistic) {
        return 0.0;
    }
    const RandomKey unit = hardware_.with(direction == Direction::rx ? "rx delay" : "tx delay");
    const double carrier_hz = chain(direction).frequency_hz;
    return carrier_delay_s(unit, carrier_hz) -
           carrier_delay_s(unit, taps_frequency_hz_.value_or(carrier_hz));
}

std::vector<Tap> Radio::leakage_reflections(double power_db, Seconds air_s) const {
    constexpr double kTurn = 2 * std::numbers::pi;
    std::vector<Tap> taps;
    for (std::uint64_t index = 0; index < kReflectors; ++index) {
        // Each reflector paces to and fro, from 0.5 to 6 m away.
        const RandomKey key = run_.with("reflector").with(index);
        const double stride_m = key.with("stride").uniform(0.5, 1.0);
        const double angle = key.with("phase").uniform(0, kTurn) +
                             static_cast<double>(air_s) * kWalkingSpeed_m_s / stride_m;
        const double distance_m = key.uniform(1.5, 5.0) + stride_m * std::sin(angle);
        const double delay_s = 2 * distance_m / kSpeedOfLight_m_s;
        taps.push_back(
            {1e9 * delay_s, std::polar(amplitude_of_db(power_db) / std::sqrt(kReflectors),
                                       -kTurn * tx_.frequency_hz * delay_s)});
    }
    return taps;
}

void Radio::change_rx_delay(double amount_s) {
    if (rx_delay_change_s_ + amount_s < kMinRxDelayChange_s) {
        throw std::invalid_argument("a hardware delay cannot shrink by more than 1 microsecond");
    }
    rx_delay_change_s_ += amount_s;
}

RxTuning Radio::rx_tuning(std::optional<double> snr_db) const {
    RxTuning tuning{.tick_rate_hz = clock_.tick_rate_hz(),
                    .decimation = rx_.divisor,
                    .frequency_hz = rx_.frequency_hz,
                    .phase_cycles = rx_.tuning_key.uniform(),
                    .phase_noise = rx_.phase_noise,
                    .noise_key = run_.with("noise").with(static_cast<std::uint64_t>(rx_.divisor)),
                    .image = rx_.image,
                    .response = rx_.response};
    if (snr_db) {
        tuning.noise_rms = static_cast<float>(levels_at(*snr_db).noise);
    } else {
        // Amplitudes on the air are then in roots of milliwatts.
        tuning.scale = amplitude_of_db(rx_.gain_db - model_.rx.full_scale_dbm);
        const double thermal = amplitude_of_db(kThermalNoise_dbm_hz + model_.noise_figure_db);
        tuning.noise_rms = static_cast<float>(
            std::hypot(thermal * tuning.scale, amplitude_of_db(kConverterNoise_dbfs_hz)) *
            std::sqrt(get(Setting::rx_rate)));
    }
    if (!ideal_) {
        tuning.offset =
            at_random_phase(tuning.noise_rms * amplitude_of_db(kRxOffset_db), hardware_.with("dc"));
    }
    return tuning;
}

void Radio::impair(BurstPiece& piece) const {
    if (imperfections_.realistic) {
        const double back_off_db = model_.tx.gain_db.high - tx_.gain_db;
        amplify(piece.samples, static_cast<float>(kSaturation * amplitude_of_db(back_off_db)));
    }
    if (ideal_) {
        return;
    }
    std::vector<Sample>& samples = piece.samples;
    unbalance(samples, tx_.image,
              at_random_phase(amplitude_of_db(kTxCarrierLeak_dbfs), hardware_.with("carrier")));
    const double rate_hz = get(Setting::tx_rate);
    const auto count_in = [&](double duration_s) {
        return std::min(samples.size(), static_cast<std::size_t>(duration_s * rate_hz));
    };
    if (piece.is_head) {
        for (std::size_t i = 0; i < count_in(kSettling_s); ++i) {
            const double settled = static_cast<double>(i + 1) / (kSettling_s * rate_hz);
            samples[i] *= static_cast<float>(1 - std::pow(1e-3, settled));
        }
    }
    if (piece.is_tail) {
        std::fill_n(samples.rbegin(), count_in(model_.muted_tail_s), Sample());
    }
}

}  // namespace securend::air
