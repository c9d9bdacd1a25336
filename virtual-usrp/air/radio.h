// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/clock.h"
#include "air/render.h"

namespace securend::air {

/// These samples are on their way into a transmit chain. They are a whole burst, or a piece of one.
struct BurstPiece {
    std::vector<Sample> samples;
    std::int64_t first_tick = 0;
    bool is_head = true;
    bool is_tail = true;
    /// This is the mean power of the burst that the piece belongs to.
    double burst_power = 0.0;
};

/// Gives the mean power of a burst between its leading and its trailing padding.
double burst_power(std::span<const Sample> samples);

/// On an air with a fixed SNR, these are the RMS levels of the noise and of a link's signal, as
/// shares of full scale.
struct Levels {
    double noise;
    double signal;
};
Levels levels_at(double snr_db);

/// Gives the serial number of a radio on an air with this seed.
std::string serial_number(std::uint64_t seed, const RadioSpec& spec);

/// Models a radio's clock, settings and analog chains.
class Radio {
public:
    Radio(const AirSpec& air, const RadioSpec& spec);

    struct Chain {
        /// The host asked for this rate. It is coerced anew when the master clock changes.
        std::optional<double> wanted_rate_hz;
        std::int64_t divisor = 1;
        double frequency_hz = 2.45e9;
        double gain_db = 0.0;
        /// This key changes with each retune, and gives the local oscillator's phase.
        RandomKey tuning_key;
        PhaseNoise phase_noise;
        Sample image;
        /// The frequency response is null for a flat chain.
        std::shared_ptr<const ChainResponse> response;
        /// Designing a response's filters is slow, so those of earlier carriers are kept.
        std::map<double, std::shared_ptr<const ChainResponse>> responses_by_carrier;
        /// Until this time of the air, the synthesiser is not locked, and no signal passes.
        Seconds locks_s = 0;
        /// A B2xx last calibrated itself on this carrier.
        double calibrated_hz = 2.45e9;
    };

    const Model& model() const { return model_; }
    Clock& clock() { return clock_; }
    const Clock& clock() const { return clock_; }
    const Chain& chain(Direction direction) const { return direction == Direction::rx ? rx_ : tx_; }

    double coerced(Setting setting, double value) const;
    void set(Setting setting, double value);
    /// Does the same at a time when the radio is in use, so that a retune takes its time.
    void set_at(Seconds air_s, Setting setting, double value);
    bool is_locked(Direction direction, Seconds air_s) const {
        return air_s >= chain(direction).locks_s;
    }
    double get(Setting setting) const;
    long double rate_hz(Direction direction) const;

    /// Gives the delay between the timestamp and the antenna, `air_s` after the air began. The
    /// delay of a user's measured impulse response comes on top.
    double delay_s(Direction direction, Seconds air_s = 0) const;
    /// Returns what the present carrier adds to that delay, against the scenario's own carrier.
    double hop_delay_s(Direction direction) const;
    void change_rx_delay(double amount_s);
    /// Call it when a host opens the radio. Every opening but the first draws a new start delay.
    void note_opening() { ++openings_; }

    /// Gives the reflections of the radio's leakage at this time, whose powers add up to
    /// `power_db`.
    std::vector<Tap> leakage_reflections(double power_db, Seconds air_s) const;

    RxTuning rx_tuning(std::optional<double> snr_db) const;

    /// Does to a piece what the converter and the transmit chain do.
    void impair(BurstPiece& piece) const;

private:
    void set_rate(Chain& chain, double rate_hz);
    void set_master_clock(std::int64_t rate_hz);
    void update_response(Direction direction);
    std::shared_ptr<const ChainResponse> make_response(Direction direction) const;

    const Model& model_;
    RandomKey hardware_;
    RandomKey run_;
    bool ideal_;
    Imperfections imperfections_;
    std::vector<Tap> tx_response_;
    std::optional<double> taps_frequency_hz_;
    Clock clock_;
    bool automatic_clock_;
    Chain rx_;
    Chain tx_;
    double rx_delay_change_s_ = 0.0;
    std::uint64_t openings_ = 0;
};

}  // namespace securend::air
