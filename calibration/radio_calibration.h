// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/delay_fit.h"
#include "calibration/error_distribution.h"
#include "calibration/radio_response.h"
#include "calibration/radio_setting.h"
#include "calibration/shape_threshold.h"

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
    std::optional<double> echo_tilt_ns;
    /// As with the delays, only the sum of one radio's and another's has meaning. The delays were
    /// measured by receivers that knew these. The first release did not measure them.
    std::optional<RadioResponse> tx_response;
    std::optional<RadioResponse> rx_response;
};

/// What is taken off the time of flight between two radios that measured each other.
struct CalibratedPair {
    std::string from;
    std::string to;
    /// Otherwise it is the mean of both directions, as challenge and response take it.
    bool one_way = false;
    double delay_ns = 0.0;
    /// Nothing if the data shows no scatter.
    std::optional<double> sigma_ns;
    std::size_t measurements = 0;
};

/// The detector's setting for one stretch of noise. phy::FalseAlarmFit explains the members.
struct NoiseCalibration {
    /// A node, or a recording's file.
    std::string source;
    std::size_t samples = 0;
    /// Each rate is per sample.
    double wanted_rate = 0.0;
    double setting = 0.0;
    std::size_t false_alarms = 0;
    double proven_rate = 0.0;
    bool extrapolated = false;
};

/// The least relay delay that a protocol catches with the catch probability, at the calibrated
/// tolerance. protocol::BlindSpot explains the three.
struct CaughtRelay {
    std::string protocol;
    std::string method;
    /// What the paper requires of a relay's delay, with no tolerance and no error.
    double paper_ns = 0.0;
    double every_frame_ns = 0.0;
    double one_direction_ns = 0.0;
    double any_frame_ns = 0.0;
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
    std::vector<CalibratedPair> pairs;
    /// Empty if the site's noise was not measured.
    std::vector<NoiseCalibration> noise;
    /// These two are the scenario's, and `caught` holds for them.
    double range_m = 0.0;
    double propagation_speed_m_s = 0.0;
    std::vector<CaughtRelay> caught;
    /// What the data cannot separate.
    std::vector<std::string> notes;
    /// What looks wrong with it.
    std::vector<std::string> warnings;
    /// How far a radio's two delays may drift together. The methods' tolerances and short errors
    /// include it.
    std::optional<double> drift_ns;
    std::optional<ShapeCalibration> shape;

    /// The strictest setting that any stretch of noise asks for.
    std::optional<double> false_alarm_setting() const;

    const CalibratedRadio* find(const std::string& serial) const;

    /// The responses with which the other radios' frames reach this one. Those that are nearly
    /// alike are given once. The list is empty if no responses were measured.
    std::vector<FrequencyResponse> responses_heard_by(const CalibratedRadio& receiver) const;
};

/// What a run would use a calibration for.
struct Use {
    std::vector<std::pair<std::string, RadioSetting>> radios;
    std::string method;
    std::size_t ranging_chips = 0;
    std::size_t exchanges_per_decision = 1;
    bool check_shape = false;
};

/// Each way in which the calibration does not fit, in words. It may be used only if there is none.
std::vector<std::string> differences(const RadioCalibration& calibration, const Use& use);

std::string to_json(const RadioCalibration& calibration);

/// Throws InputError.
RadioCalibration read_radio_calibration(const std::filesystem::path& path);

}  // namespace securend::calibration
