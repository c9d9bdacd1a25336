// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/device_time.h"
#include "air/spec.h"
#include "air/truth.h"

#include <memory>
#include <span>

namespace securend::air {

class Medium;

/// These are the settings that hosts would give every radio. One that is unset keeps the model's
/// default.
struct BurstSettings {
    double sample_rate_hz = 25e6;
    double frequency_hz = 2.45e9;
    std::optional<double> master_clock_hz;
    std::optional<double> tx_gain_db;
    std::optional<double> rx_gain_db;
};

/// A host can read these facts from its radio.
struct RadioFacts {
    std::string serial;
    double sample_rate_hz = 0.0;
    std::int64_t tick_rate_hz = 0;
    /// Bursts must be timed at a multiple of this many ticks.
    std::int64_t tick_step = 1;
};

/// A window is a stretch of one radio's samples that holds a burst, with its echoes and the
/// filters' tails.
struct Window {
    std::size_t radio = 0;
    DeviceTime start;
    std::size_t samples = 0;
};

/// Simulates the air burst by burst, without UHD, threads or idle time. Radios are numbered as in
/// the spec. Those with a shared reference or a GPSDO are locked to it and set to GPS time. Times
/// may come in any order. Instances share nothing. Bad arguments throw a std::logic_error.
class BurstAir {
public:
    BurstAir(AirSpec spec, const BurstSettings& settings);
    BurstAir(BurstAir&&) noexcept;
    BurstAir& operator=(BurstAir&&) noexcept;
    ~BurstAir();

    RadioFacts facts(std::size_t radio) const;

    /// Gives what a radio's clock reads, `elapsed_s` after the air began.
    DeviceTime time_at(std::size_t radio, double elapsed_s) const;

    /// Gives each radio's true clock and delays, `elapsed_s` after the air began.
    std::vector<RadioTruth> truth(double elapsed_s) const;

    /// These give a radio's true complex gain at `frequency_hz` from its carrier, without its
    /// delay. It is 1 for a flat radio. These two are for tests and benchmarks: no host can read
    /// them.
    std::complex<double> tx_response(std::size_t radio, double frequency_hz) const;
    std::complex<double> rx_response(std::size_t radio, double frequency_hz) const;

    /// Tunes both directions of a radio, this long after the air began. Returns when they lock.
    double tune(std::size_t radio, double frequency_hz, double elapsed_s);

    /// Sends a burst at the tick nearest to `time`. Returns where it can be heard, the sender's own
    /// leakage included, by radio and then by time. Copies that overlap share a window.
    std::vector<Window> transmit(std::size_t radio, DeviceTime time,
                                 std::span<const std::complex<float>> samples);

    /// Gives what a radio receives from the tick nearest to `start` on: every burst since `clear`,
    /// interference and noise. A window may be widened by whole samples; they keep their values.
    void render(std::size_t radio, DeviceTime start, std::span<std::complex<float>> samples);

    /// Forgets the bursts sent so far, which keeps time and memory flat.
    void clear();
    /// Forgets only the copies that had arrived whole this long after the air began.
    void forget_before(double elapsed_s);

    /// Changes the air as PacedAir::update does, for the bursts sent from now on.
    void update(AirSpec spec);

private:
    std::unique_ptr<Medium> medium_;
};

}  // namespace securend::air
