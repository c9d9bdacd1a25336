// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/clock.h"
#include "air/render.h"

namespace securend::air {

/// Samples on their way into a transmit chain: a whole burst, or a piece of one.
struct Piece {
    std::vector<Sample> samples;
    std::int64_t first_tick = 0;
    bool is_head = true;
    bool is_tail = true;
    /// The mean power of the burst that the piece belongs to.
    double burst_power = 0.0;
};

/// The mean power of a burst between its leading and its trailing padding.
double burst_power(std::span<const Sample> samples);

/// With a fixed SNR: the noise and a link's signal, as RMS shares of full scale.
struct Levels {
    double noise;
    double signal;
};
Levels levels_at(double snr_db);

/// The serial number of a radio on an air with this seed.
std::string serial_number(std::uint64_t seed, const RadioSpec& spec);

/// A radio's clock, settings and analog chains.
class Radio {
public:
    Radio(const AirSpec& air, const RadioSpec& spec);

    struct Chain {
        /// What the host asked for, which is coerced anew when the master clock changes.
        std::optional<double> wanted_rate_hz;
        std::int64_t divisor = 1;
        double frequency_hz = 2.45e9;
        double gain_db = 0.0;
        /// Changes with each retune, and gives the oscillator's phase.
        Key tuning_key;
        PhaseNoise phase_noise;
        Sample image;
        /// Null for a flat chain.
        std::shared_ptr<const Response> response;
    };

    const Model& model() const { return model_; }
    Clock& clock() { return clock_; }
    const Clock& clock() const { return clock_; }
    const Chain& chain(Direction direction) const { return direction == Direction::rx ? rx_ : tx_; }

    double coerced(Setting setting, double value) const;
    void set(Setting setting, double value);
    double get(Setting setting) const;
    long double rate_hz(Direction direction) const;

    /// The delay between the timestamp and the antenna, this long after the air began. That of a
    /// measured response comes on top.
    double delay_s(Direction direction, Seconds air_s = 0) const;
    void change_rx_delay(double amount_s);
    /// Call it when a host opens the radio. Every opening but the first draws a new start delay.
    void note_opening() { ++openings_; }

    /// The reflections of the radio's leakage at this time, whose powers add up to `power_db`.
    std::vector<Tap> leakage_reflections(double power_db, Seconds air_s) const;

    RxTuning rx_tuning(std::optional<double> snr_db) const;

    /// Does to a piece what the converter and the transmit chain do.
    void impair(Piece& piece) const;

private:
    void set_rate(Chain& chain, double rate_hz);
    void set_master_clock(std::int64_t rate_hz);
    std::shared_ptr<const Response> make_response(Direction direction) const;

    const Model& model_;
    Key hardware_;
    Key run_;
    bool ideal_;
    Imperfections imperfections_;
    std::vector<Tap> tx_response_;
    Clock clock_;
    bool automatic_clock_;
    Chain rx_;
    Chain tx_;
    double rx_delay_change_s_ = 0.0;
    std::uint64_t openings_ = 0;
};

}  // namespace securend::air
