// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/delay_fit.h"
#include "calibration/error_distribution.h"
#include "calibration/radio_response.h"
#include "calibration/radio_setting.h"
#include "calibration/shape_threshold.h"
#include "calibration/site_calibration.h"

#include <filesystem>
#include <map>
#include <optional>

/// A calibration holds what is known about a set of radios from ranging over known distances.
namespace securend::calibration {

struct CalibratedRadio {
    /// This names the node that the radio served. A run finds the radio by its serial number.
    std::string name;
    RadioSetting setting;
    double tx_delay_ns = 0.0;
    double rx_delay_ns = 0.0;
    /// This is the standard error of the two delays' sum. It is empty if the data does not
    /// determine the sum.
    std::optional<double> loop_sigma_ns;
    /// This is the delay of the radio's echo: its own frames, leaking from transmitter to receiver.
    /// It is empty if the radio does not hear them reliably.
    std::optional<double> echo_ns;
    double echo_sigma_ns = 0.0;
    std::optional<double> echo_tilt_ns;
    /// As with the delays, only one radio's transmit response in series with another's receive
    /// response has meaning. The delays were measured by receivers that knew these frequency
    /// responses. The first release did not measure them.
    std::optional<RadioResponse> tx_response;
    std::optional<RadioResponse> rx_response;
};

/// This is the delay that is subtracted from the time of flight between two radios that measured
/// each other.
struct CalibratedPair {
    std::string from;
    std::string to;
    /// A one-way delay holds from `from` to `to`. Any other is the mean of both directions, as
    /// two-way ranging sees it.
    bool one_way = false;
    double delay_ns = 0.0;
    /// The standard error is empty if the data shows no scatter.
    std::optional<double> sigma_ns;
    std::size_t measurements = 0;
};

/// This is the CFAR detector's setting for one stretch of noise. phy::FalseAlarmFit explains the
/// members.
struct NoiseCalibration {
    /// This names the node that heard the noise, or the recording that holds it.
    std::string source;
    std::size_t samples = 0;
    /// Each rate is per sample.
    double wanted_rate = 0.0;
    double setting = 0.0;
    std::size_t false_alarms = 0;
    double proven_rate = 0.0;
    bool extrapolated = false;
};

/// This is the least relay delay that a protocol catches with the catch probability, at the
/// calibrated tolerance. protocol::BlindSpot explains the last three members.
struct CaughtRelay {
    std::string protocol;
    std::string method;
    /// The paper requires this much delay of a relay, with no tolerance and no error.
    double paper_ns = 0.0;
    double every_frame_ns = 0.0;
    double one_direction_ns = 0.0;
    double any_frame_ns = 0.0;
};

/// These are the errors of one ranging method on the bench, once the delays are subtracted.
struct MethodCalibration {
    double tolerance_m = 0.0;
    /// With the catch probability, a measurement reads no more than this too short.
    double short_error_m = 0.0;
    double rms_error_m = 0.0;
    std::size_t measurements = 0;
    /// This is set if the rates are beyond what so few measurements show, and so lean on a model of
    /// the tails.
    bool extrapolated = false;
    ErrorDistribution errors;
};

/// The radios' delays and responses on each carrier of a span.
struct HopCalibration {
    double span_hz = 0.0;
    /// The hops rise in frequency, and each has the radios in the order of
    /// RadioCalibration::radios.
    std::vector<std::vector<CalibratedRadio>> radios_by_hop;
};

/// These say how much too short, and how much too long, an honest distance may read.
struct Tolerances {
    double short_m = 0.0;
    double long_m = 0.0;
};

struct RadioCalibration {
    bool virtual_radios = false;
    double false_reject = 1e-3;
    double catch_probability = 0.999;
    std::size_t ranging_chips = 0;
    std::size_t exchanges_per_decision = 1;
    std::vector<CalibratedRadio> radios;
    /// The keys are "one-way", "two-way" and "double-sided".
    std::map<std::string, MethodCalibration> methods;
    std::vector<CalibratedPair> pairs;
    /// The list is empty if the site's noise was not measured.
    std::vector<NoiseCalibration> noise;
    /// These two come from the bench's scenario, and `caught` holds for them.
    double range_m = 0.0;
    double propagation_speed_m_s = 0.0;
    std::vector<CaughtRelay> caught;
    /// Notes say what the data cannot separate.
    std::vector<std::string> notes;
    /// Warnings say what looks wrong with the data. Any warning withholds the guarantee.
    std::vector<std::string> warnings;
    /// This is how far a radio's two delays may drift together. The methods' tolerances and short
    /// errors include it.
    std::optional<double> drift_ns;
    std::optional<ShapeCalibration> shape;
    std::optional<HopCalibration> hopping;
    /// This is what the site adds to the bench's errors. Of the members above, only `caught`
    /// depends on it.
    std::optional<SiteCalibration> site{};

    /// Gives the bench's tolerance for one of `methods`, widened on each side to the site's band.
    Tolerances tolerances(const std::string& method) const;

    /// Gives the strictest CFAR setting that any stretch of noise asks for.
    std::optional<double> false_alarm_setting() const;

    const CalibratedRadio* find(const std::string& serial) const;

    /// Gives the frequency responses with which the other radios' frames reach this one. Those that
    /// are nearly alike are given once. The list is empty if none were measured.
    std::vector<FrequencyResponse> responses_heard_by(const CalibratedRadio& receiver) const;
};

/// This describes the radios and settings for which a run wants a calibration.
struct Use {
    std::vector<std::pair<std::string, RadioSetting>> radios;
    std::string method;
    std::size_t ranging_chips = 0;
    std::size_t exchanges_per_decision = 1;
    bool check_shape = false;
    /// These are 0 unless decisions hop.
    double hop_span_hz = 0.0;
    std::size_t hops = 0;
};

/// Describes each way in which the calibration does not fit. It may be used only if there is none.
std::vector<std::string> differences(const RadioCalibration& calibration, const Use& use);

std::string to_json(const RadioCalibration& calibration);

/// Throws InputError, naming the key, for anything but a whole and consistent file of this kind.
RadioCalibration read_radio_calibration(const std::filesystem::path& path);

/// A calibration from logs has only a site's band, a bench's has only radios, and a survey has
/// both.
struct StoredCalibration {
    std::optional<RadioCalibration> radios;
    std::optional<SiteCalibration> site;
};

/// Reads a calibration of either kind, and throws as read_radio_calibration does.
StoredCalibration read_calibration(const std::filesystem::path& path);

}  // namespace securend::calibration
