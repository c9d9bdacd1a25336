// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

/// These types describe a virtual air. They are the truth, which nodes never see.
namespace securend::air {

inline constexpr double kSpeedOfLight_m_s = 299'792'458.0;

using Position = std::array<double, 3>;

/// This says what is wired to a radio's reference inputs. The host must still select it.
enum class ClockKind { free, shared, gpsdo };

/// What the host sees of each fault is listed at PacedAir::inject.
enum class FaultKind {
    overflow,        ///< The stream loses `duration_s`, which is not a whole number of samples.
    late_burst,      ///< The next burst is late, and is dropped whole.
    headless_burst,  ///< The next burst loses its first packet, and the rest leaves off time.
    underflow,       ///< The next burst starves midway, and the rest leaves late.
    stalled_host,    ///< Samples and reports reach the host only after `duration_s`.
    lost_lock,       ///< The clock runs free, and `ref_locked` is false, for `duration_s`.
    pps_offset,      ///< From then on, PPS edges are latched `amount_s` off.
    time_jump,       ///< The device's time steps by `amount_s`, either way.
    hardware_delay,  ///< The receive delay changes by `amount_s`.
    vanish,          ///< The radio is gone for `duration_s`.
};

struct Fault {
    FaultKind kind = FaultKind::overflow;
    double duration_s = 0.0;
    double amount_s = 0.0;
};

struct Tap {
    double delay_ns = 0.0;
    std::complex<double> gain;

    bool operator==(const Tap&) const = default;
};

/// This says how a radio departs from one that is flat, linear and steady. With the defaults it
/// does not.
struct Imperfections {
    /// A realistic radio has its model's filters, a tilt and ripple of its own, an amplifier that
    /// compresses, and typical values for the next two fields.
    bool realistic = false;
    /// The transmit and receive delays together grow by this much as the radio warms up.
    std::optional<double> warm_up_drift_ns;
    /// This is the power of the moving reflections in the radio's leakage, over that of the direct
    /// leakage. An update may change it.
    std::optional<double> leakage_reflections_db;
    /// This is the time constant of the warm-up. Unset, it is two minutes.
    std::optional<double> warm_up_s;
    /// Each opening of the radio adds from 0 to this much to the delay of each direction.
    double start_delay_ns = 0.0;

    bool operator==(const Imperfections&) const = default;
};

struct RadioSpec {
    std::string name;
    std::string model = "x310";
    Position position_m{};
    ClockKind clock = ClockKind::free;
    /// This is the error of the radio's own oscillator, which causes both CFO and clock drift. It
    /// is in force while the radio is not locked to a reference.
    double clock_ppm = 0.0;
    /// Transmit reports (burst_ack, time_error, underflow) take this long to reach the host.
    double report_delay_s = 0.0;
    /// A directional antenna hears, and is heard by, only the radios in this list. Its own leakage
    /// counts too: it hears itself only if it lists itself.
    std::optional<std::vector<std::string>> reaches;
    /// The radio is at `position_m` at the start, and moves on from there.
    std::array<double, 3> velocity_m_s{};
    /// On an air with `snr_db`, this radio's samples arrive at the level at which it sends them,
    /// and are not scaled burst by burst. That suits a radio that forwards what another one
    /// received, noise and all.
    bool keeps_level = false;
    /// If this is set, a radio with a GPSDO also has 10 MHz and PPS on its external inputs, and
    /// they agree with it.
    bool also_cabled = false;
    /// This is the RMS horizontal error of a GPSDO's position. The error wanders over about a
    /// minute.
    double gps_error_m = 0.0;
    /// Without a fix a GPSDO is in holdover: its clock and PPS carry on, `gps_locked` is false, and
    /// its sentences hold no position. An update may change this.
    bool gps_has_fix = true;
    Imperfections imperfections;
    /// This is a measured impulse response of the transmitter, on top of its model's. Empty means
    /// none.
    std::vector<Tap> tx_response;
};

/// A link is one direction between two radios. Links that are not listed are up, in line of sight.
/// The link from a radio to itself is its leakage.
struct LinkSpec {
    std::string from;
    std::string to;
    bool up = true;
    double nlos_m = 0.0;
    /// The taps are the link's CIR, counted from the direct delay. Empty means one path.
    std::vector<Tap> taps;
};

struct RelayEndSpec {
    Position position_m{};
    /// The end reaches these radios, and these ends of other relays, named "NAME.0" or "NAME.1".
    std::vector<std::string> reaches;
};

class Tamperer;

struct AnalogRelaySpec {
    std::string name;
    bool enabled = true;
    /// This is the relay's own delay, which is at least -1000. The flight to, between and from its
    /// ends comes on top.
    double delay_ns = 0.0;
    /// A one-way relay carries signals only from its first end to its second.
    bool one_way = false;
    /// The gain is added to the level that the path would have without it.
    double gain_db = 0.0;
    double carrier_shift_hz = 0.0;
    std::array<RelayEndSpec, 2> ends;
    /// A tamperer, if there is one, decides what the relay sends for each burst that it hears.
    std::shared_ptr<Tamperer> tamperer;
};

/// Interference is a recording that every radio hears, over and over.
struct InterferenceSpec {
    std::vector<std::complex<float>> samples;
    double sample_rate_hz = 20e6;
    /// This is the recording's mean power while on, over the noise power in the whole sample rate.
    double power_over_noise_db = 0.0;
    double frequency_offset_hz = 0.0;
    /// The recording is on for this share of the time, and silence follows each pass.
    double duty_cycle = 1.0;

    bool operator==(const InterferenceSpec&) const = default;
};

/// This says where on WGS 84 the position {0, 0, 0} lies. There, x points east, y north and z up.
struct GeodeticOrigin {
    double latitude_deg = 0.0;
    double longitude_deg = 0.0;
    /// The height is above the WGS 84 ellipsoid.
    double height_m = 0.0;
};

struct AirSpec {
    /// The seed fixes noise and phases. Hardware delays follow from it and from a radio's name and
    /// model.
    std::uint64_t seed = 1;
    /// This is a burst's mean power over the noise power in the whole sample rate, on every link.
    /// Without it, the level follows from gains and path loss.
    std::optional<double> snr_db;
    /// The radios' clocks, and GPS time, read this when the air begins.
    std::int64_t start_time_s = 0;
    double propagation_speed_m_s = kSpeedOfLight_m_s;
    /// Signals travel at this speed between the two ends of an analog relay.
    double adversary_speed_m_s = kSpeedOfLight_m_s;
    std::vector<RadioSpec> radios;
    std::vector<LinkSpec> links;
    std::vector<AnalogRelaySpec> relays;
    std::vector<InterferenceSpec> interference;
    /// This seed varies noise, phases and GPS errors, and leaves hardware delays and serial numbers
    /// alone.
    std::uint64_t noise_seed = 0;
    /// Ideal front ends have no DC offset, IQ imbalance, phase noise, settling or muting. Samples
    /// stay 16 bits wide.
    bool ideal_front_ends = false;
    GeodeticOrigin origin;
    /// A paced air with a name is served to other processes from the start, and takes guests.
    std::string name;
    /// The taps of links and of transmitters hold for this carrier, and turn in phase on any other.
    /// Without it they hold for every carrier.
    std::optional<double> taps_frequency_hz;
};

/// Throws std::invalid_argument unless `name` is 1 to 32 letters, digits, '-' and '_'.
void check_air_name(const std::string& name);

/// Throws std::invalid_argument, with the cause, unless an air can be built from `spec`.
void validate(const AirSpec& spec);

}  // namespace securend::air
