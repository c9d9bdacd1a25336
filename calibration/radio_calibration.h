// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/delay_fit.h"
#include "calibration/error_distribution.h"
#include "calibration/radio_setting.h"

#include <filesystem>
#include <map>
#include <optional>

/// What is known about a set of radios from ranging over known distances.
namespace securend::calibration {

struct CalibratedRadio {
    /// The node that it served. A run finds it by serial number.
    std::string name;
    RadioSetting setting;
    double tx_delay_ns = 0.0;
    double rx_delay_ns = 0.0;
    /// Of their sum; nothing if the data does not determine it.
    std::optional<double> loop_sigma_ns;
    /// The delay of its own leakage; nothing if that is not heard reliably.
    std::optional<double> echo_ns;
    double echo_sigma_ns = 0.0;
};

/// The errors of one way of taking a time of flight, once the delays are taken off.
struct MethodCalibration {
    double tolerance_m = 0.0;
    /// With the catch probability, a measurement reads no more than this too short.
    double short_error_m = 0.0;
    double rms_error_m = 0.0;
    std::size_t measurements = 0;
    /// The rates are beyond what this many measurements show, and lean on a model of the tails.
    bool extrapolated = false;
    ErrorDistribution errors;
};

struct RadioCalibration {
    bool virtual_radios = false;
    double false_reject = 1e-3;
    double catch_probability = 0.999;
    std::size_t ranging_chips = 0;
    std::size_t exchanges_per_decision = 1;
    std::vector<CalibratedRadio> radios;
    /// By "one-way", "two-way" and "double-sided".
    std::map<std::string, MethodCalibration> methods;
    /// What the data cannot separate, and what looks wrong with it.
    std::vector<std::string> notes;

    const CalibratedRadio* find(const std::string& serial) const;
};

/// What a run would use a calibration for.
struct Use {
    std::vector<std::pair<std::string, RadioSetting>> radios;
    std::string method;
    std::size_t ranging_chips = 0;
    std::size_t exchanges_per_decision = 1;
};

/// Each way in which the calibration does not fit, in words. It may be used only if there is none.
std::vector<std::string> differences(const RadioCalibration& calibration, const Use& use);

std::string to_json(const RadioCalibration& calibration);

/// Throws InputError.
RadioCalibration read_radio_calibration(const std::filesystem::path& path);

}  // namespace securend::calibration
