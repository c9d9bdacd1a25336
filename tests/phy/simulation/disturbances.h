// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/phy/simulation/link.h"

#include <string>

/// What radios, neighbours and attackers do to a frame. Levels are over the frame's own power.
namespace securend::simulation {

using Disturbance = std::function<void(Flight&, Random&)>;

template <typename What>
struct Named {
    std::string name;
    What what;
};

/// The faults of real radios, each alone.
std::vector<Named<Disturbance>> radio_faults();

/// A converter whose I and Q stop `headroom_db` above their RMS.
Disturbance clipping(double headroom_db);

/// An amplifier that saturates `headroom_db` above the mean power: Rapp's model, of smoothness 2.
Disturbance compression(double headroom_db);

/// A filter that loses `edge_db` at half the chip rate, as an uncompensated decimator does.
std::vector<Path> drooping_filter(double edge_db);

/// A random stretch of a recording of unit power, over the whole frame.
Disturbance interference(SignalSpan recording, double level_db);

/// Everything public about the frame, sent `advance_samples` early.
Disturbance early_preamble(double advance_samples, double level_db);

enum class Injection { chips, noise, tone, band_edge, impulses };
std::vector<Named<Injection>> injections();

/// A signal made without the seed, sent during the ranging field.
Disturbance blind_injection(Injection kind, double level_db, const phy::WaveformSettings& waveform);

/// In place of the frame: an attacker who learns each chip one sample into its pulse, without
/// error, and at once sends what is left of a pulse that began `advance_samples` earlier.
Disturbance chip_guesser(long advance_samples, const phy::WaveformSettings& waveform);

/// Streams that hold no frame and are far from noise.
std::vector<Named<Signal>> hostile_streams(std::size_t samples, Random& random);

/// The share of tries in which a blind `kind` of signal passes the path threshold for
/// `probability`, when the attacker may choose a DC offset after seeing the chips.
double blind_pass_rate(Injection kind, double probability, std::size_t tries, Random& random);

}  // namespace securend::simulation
