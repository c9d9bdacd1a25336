// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"
#include "controller/testbed/sample_listener.h"
#include "results/sigmf/recording_reader.h"

/// The detector's setting for a site, from its noise. Rates are of false alarms, per sample.
namespace securend::controller {

/// As much as is held in memory, for all radios together.
inline constexpr std::size_t kMostNoiseSamples = std::size_t{1} << 27U;

/// Has every node listen while none transmits. Empty if it was stopped. Throws std::runtime_error
/// if a radio delivers nothing, or if no setting reaches the rate.
std::vector<calibration::NoiseCalibration> listen_to_site(const scenario::Scenario& scenario,
                                                          const OpenTappedTestbed& open,
                                                          double duration_s, double wanted_rate,
                                                          const Progress& progress,
                                                          const std::atomic<bool>& stop);

/// Reads the start of a recording that is too long to hold. Throws InputError.
calibration::NoiseCalibration fit_recorded_noise(recording::RecordingReader& recording,
                                                 const std::string& name, double wanted_rate);

}  // namespace securend::controller
