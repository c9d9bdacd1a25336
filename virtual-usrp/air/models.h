// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace securend::air {

/// One packet between host and radio holds this many samples.
inline constexpr std::size_t kPacketSamples = 1996;

enum class Family { b2xx, n2xx, rfnoc };

struct Range {
    double low = 0.0;
    double high = 0.0;
    double step = 0.0;

    double coerce(double value) const;
};

/// This describes the transmit or the receive chain of a daughterboard.
struct ChainModel {
    Range gain_db;
    double initial_gain_db = 0.0;
    /// A full-scale signal has this power at the connector, at 0 dB of gain.
    double full_scale_dbm = 0.0;
    std::vector<std::string> antennas;
    std::string initial_antenna;
};

/// A model holds what sets one kind of USRP apart. The manual says which figures have a source.
struct Model {
    std::string name;
    std::string product;
    std::string daughterboard;
    Family family = Family::rfnoc;
    /// The first rate is the default. A B2xx takes any rate within kB2xxMasterClock_hz.
    std::vector<std::int64_t> master_clocks_hz;
    Range frequency_hz;
    Range bandwidth_hz;
    double transport_bytes_per_s = 0.0;
    ChainModel rx;
    ChainModel tx;
    double noise_figure_db = 0.0;

    /// These lists leave out "gpsdo", which a radio has only if one is fitted. The first source is
    /// the default.
    std::vector<std::string> clock_sources{"internal", "external"};
    std::vector<std::string> time_sources{"internal", "external"};
    /// The sensor's name is empty if the model takes no GPSDO.
    std::string gps_lock_sensor = "gps_locked";
    /// One connector takes either 10 MHz or PPS, and the oscillator locks to whichever comes.
    bool single_reference_input = false;
    /// Choosing one of clock and time source changes the other, if they do not go together.
    bool paired_sources = false;

    /// Each direction's delay has a fixed part, a part in ticks, and its filters' part in samples.
    double fixed_delay_s = 1e-6;
    double delay_ticks = 0.0;

    /// After a retune, a synthesiser takes this long to lock.
    double retune_s = 1e-3;

    double image_db = -45.0;
    double phase_noise_deg = 0.5;
    double muted_tail_s = 0.5e-6;
};

inline constexpr Range kB2xxMasterClock_hz{5e6, 61.44e6, 1.0};

/// Throws std::invalid_argument if no model has the name.
const Model& find_model(const std::string& name);

/// Throws std::invalid_argument if the model cannot run at that rate.
std::int64_t checked_master_clock(const Model& model, double rate_hz);

/// Gives the master clock that a B2xx picks for a sample rate. It throws std::invalid_argument if
/// the rate is too high.
std::int64_t automatic_master_clock(std::int64_t sample_rate_hz);

/// Lists the numbers of ticks that a sample can last, in rising order.
std::vector<std::int64_t> divisors(const Model& model, std::int64_t master_clock_hz);

std::int64_t nearest_divisor(const Model& model, std::int64_t master_clock_hz, double rate_hz);

/// A burst must be timed at a multiple of this many ticks, or it is reported late.
std::int64_t tick_step(const Model& model, std::int64_t master_clock_hz);

/// Joins names as "a, b, c", for messages.
std::string listed(const std::vector<std::string>& names);

}  // namespace securend::air
