// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "calibration/response_fit.h"
#include "controller/scenario/scenario.h"

/// This part turns the frames that a calibration heard into the frequency responses of its radios.
namespace securend::controller {

/// The responses of the frames on each route, and the weakest SNR of any frame between two radios.
struct ResponseReadings {
    std::map<calibration::Route, std::vector<FrequencyResponse>> frames;
    double weakest_snr_db = 100.0;
};

/// How a frame spreads its power over the points of a response.
const calibration::ResponseWeights& pulse_weights();

/// The share of a response's energy that is noise, in one frame as weak as the weakest.
double noise_share_of(const ResponseReadings& readings, const scenario::Scenario& bench);

/// Gives each of the calibration's radios its responses. It adds a warning where a room shows
/// between two of them, and a note where nothing tells a room from the radios.
void add_responses(const scenario::Scenario& bench, const ResponseReadings& readings,
                   calibration::RadioCalibration& calibration);

}  // namespace securend::controller
