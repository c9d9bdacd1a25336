// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio.h"
#include "air/topology.h"
#include "air/truth.h"

namespace securend::air {

/// The medium holds the radios, and the signals in flight between them. It has no threads and keeps
/// no time.
class Medium {
public:
    /// The next three throw std::invalid_argument for a bad spec, and then change nothing.
    explicit Medium(AirSpec spec);
    /// The radios, their models and their clocks must be as before.
    void update(AirSpec spec);
    /// Powers on a radio in the place of another, or in the next place.
    void place_radio(std::size_t index, RadioSpec radio);

    const AirSpec& spec() const { return spec_; }
    /// Throws std::invalid_argument if no radio has the name.
    std::size_t index_of(const std::string& name) const;
    Radio& radio(std::size_t index) { return slots_.at(index)->radio; }
    const Radio& radio(std::size_t index) const { return slots_.at(index)->radio; }

    std::vector<RadioTruth> truth(Seconds air_s) const;

    /// Adds the piece to the `arrivals` of every radio that it reaches.
    void radiate(std::size_t from, BurstPiece piece);

    /// Gives the signals that reach a radio. The medium's owner drops those that it no longer
    /// needs.
    Arrivals& arrivals(std::size_t index) { return slots_.at(index)->arrivals; }
    /// Gives the arrivals and the interference, which is all that `render` needs.
    Arrivals audible(std::size_t index) const;

private:
    struct RadioSlot {
        Radio radio;
        Arrivals arrivals;
        Arrivals interference;
    };

    void adopt(AirSpec spec);
    std::unique_ptr<RadioSlot> make_slot(const RadioSpec& radio) const;
    void spread_interference(RadioSlot& slot) const;
    double amplitude(std::size_t from, const Route& route, double length_m, double power) const;
    /// Gives a route's channel impulse response (CIR) at this time, or null for a single path.
    std::shared_ptr<const std::vector<Tap>> taps_of(std::size_t from, const Route& route,
                                                    Seconds air_s) const;

    AirSpec spec_;
    std::vector<std::vector<Route>> routes_;
    /// There is one recording for each source of interference.
    std::vector<std::shared_ptr<const Waveform>> recordings_;
    std::vector<std::unique_ptr<RadioSlot>> slots_;
};

}  // namespace securend::air
