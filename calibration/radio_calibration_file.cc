// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/radio_calibration.h"
#include "calibration/shared_schema.h"
#include "common/text_file.h"

#include <algorithm>

namespace securend::calibration {
namespace {

constexpr std::size_t kRadioFormat = 1;
/// A program that knows only format 1 would pass over 'site', and promise too small a blind spot.
constexpr std::size_t kFormatWithSite = 2;

struct RadioSchema : SharedSchema {
    using SharedSchema::fields;

    static void fields(CalibratedRadio& value, auto& field) {
        field("name", value.name);
        describe(value.setting, field);
        field("tx_delay_ns", value.tx_delay_ns);
        field("rx_delay_ns", value.rx_delay_ns);
        field("loop_sigma_ns", value.loop_sigma_ns);
        field("echo_ns", value.echo_ns);
        field("echo_sigma_ns", value.echo_sigma_ns);
        field("echo_tilt_ns", value.echo_tilt_ns);
        field("tx_response", value.tx_response);
        field("rx_response", value.rx_response);
    }
    static void fields(RadioResponse& value, auto& field) {
        field("gain_db", value.gain_db);
        field("phase_deg", value.phase_deg);
    }
    static void fields(ShapeCalibration& value, auto& field) {
        field("false_alarm", value.false_alarm);
        field("threshold_db", value.threshold_db);
        field("honest_mean_db", value.honest_mean_db);
        field("honest_shape", value.honest_shape);
        field("snr_db", value.snr_db);
        field("frames", value.frames);
    }
    static void fields(CalibratedPair& value, auto& field) {
        field("from", value.from);
        field("to", value.to);
        field("one_way", value.one_way);
        field("delay_ns", value.delay_ns);
        field("sigma_ns", value.sigma_ns);
        field("measurements", value.measurements);
    }
    static void fields(NoiseCalibration& value, auto& field) {
        field("source", value.source);
        field("samples", value.samples);
        field("wanted_rate", value.wanted_rate);
        field("setting", value.setting);
        field("false_alarms", value.false_alarms);
        field("proven_rate", value.proven_rate);
        field("extrapolated", value.extrapolated);
    }
    static void fields(CaughtRelay& value, auto& field) {
        field("protocol", value.protocol);
        field("method", value.method);
        field("paper_ns", value.paper_ns);
        field("every_frame_ns", value.every_frame_ns);
        field("one_direction_ns", value.one_direction_ns);
        field("any_frame_ns", value.any_frame_ns);
    }
    static void fields(MethodCalibration& value, auto& field) {
        field("tolerance_m", value.tolerance_m);
        field("short_error_m", value.short_error_m);
        field("rms_error_m", value.rms_error_m);
        field("measurements", value.measurements);
        field("extrapolated", value.extrapolated);
        field("errors", value.errors);
    }
    static void fields(HopCalibration& value, auto& field) {
        field("span_hz", value.span_hz);
        field("radios_by_hop", value.radios_by_hop);
    }
    static void fields(SurveyedSpectrum& value, auto& field) {
        field("sample_rate_hz", value.sample_rate_hz);
        field("center_freq_hz", value.center_freq_hz);
        field("hop_span_hz", value.hop_span_hz);
    }
    static void fields(SiteCalibration& value, auto& field) {
        field("short_m", value.short_m);
        field("long_m", value.long_m);
        field("false_reject", value.false_reject);
        field("extrapolated", value.extrapolated);
        field("spectrum", value.spectrum);
        field("range_count", value.range_count);
        field("placement_count", value.placement_count);
        field("true_span_m", value.true_span_m);
        field("validation", value.validation);
        field("warnings", value.warnings);
        field("notes", value.notes);
        field("errors", value.errors);
        field("placements", value.placements);
    }
    static void fields(RadioCalibration& value, auto& field) {
        field("virtual_radios", value.virtual_radios);
        field("false_reject", value.false_reject);
        field("catch_probability", value.catch_probability);
        field("ranging_chips", value.ranging_chips);
        field("exchanges_per_decision", value.exchanges_per_decision);
        field("range_m", value.range_m);
        field("propagation_speed_m_s", value.propagation_speed_m_s);
        field("drift_ns", value.drift_ns);
        field("shape", value.shape);
        field("warnings", value.warnings);
        field("notes", value.notes);
        field("caught", value.caught);
        field("radios", value.radios);
        field("pairs", value.pairs);
        field("noise", value.noise);
        field("methods", value.methods);
        field("hopping", value.hopping);
        field("site", value.site);
    }
};

void check_responses(const RadioCalibration& calibration, const json::Reader<RadioSchema>& reader) {
    const auto within = [](double value, double least, double most) {
        return value >= least && value <= most;
    };
    const bool has_responses = calibration.shape.has_value();
    for (const CalibratedRadio& radio : calibration.radios) {
        for (const auto& response : {radio.tx_response, radio.rx_response}) {
            // The delays were measured with the responses, and are wrong without them.
            reader.require(response.has_value() == has_responses, "radios",
                           "must hold 'tx_response' and 'rx_response' for every radio if the file "
                           "has 'shape', and for none otherwise");
            const RadioResponse& curves = response.value_or(RadioResponse{});
            reader.require(std::ranges::all_of(curves.gain_db,
                                               [&](double v) { return within(v, -200, 55); }) &&
                               std::ranges::max(curves.gain_db) > -55 &&
                               std::ranges::all_of(curves.phase_deg,
                                                   [](double v) { return std::abs(v) < 1e5; }),
                           "radios", "holds a response whose gains or phases are out of range");
        }
    }
    if (const auto& shape = calibration.shape) {
        reader.require(
            within(shape->threshold_db, -100, 30) && within(shape->honest_mean_db, -100, 0) &&
                within(shape->honest_shape, 1e-9, 1e3) && within(shape->snr_db, -100, 200),
            "shape", "holds a level or a shape parameter that is out of range");
    }
    reader.require(within(calibration.drift_ns.value_or(0), 0, 1e4), "drift_ns",
                   "must be from 0 to 1e4");
}

void check_site(const SiteCalibration& site, const json::Reader<RadioSchema>& reader) {
    reader.require(site.short_m >= 0 && site.short_m < 1e7, "site.short_m",
                   "must be from 0 to 1e7");
    reader.require(site.long_m >= 0 && site.long_m < 1e7, "site.long_m", "must be from 0 to 1e7");
    reader.require(site.false_reject > 0 && site.false_reject <= 0.5, "site.false_reject",
                   "must be above 0 and at most 0.5");
    check_distribution(site.errors, site.range_count, "site.errors", reader);
}

void check_radios(const RadioCalibration& calibration, const json::Reader<RadioSchema>& reader) {
    constexpr double kLongestDelay_ns = 1e6;
    check_responses(calibration, reader);
    if (calibration.site) {
        check_site(*calibration.site, reader);
    }
    for (const CalibratedRadio& radio : calibration.radios) {
        reader.require(calibration.find(radio.setting.serial) == &radio, "radios",
                       "lists a serial twice");
        reader.require(std::abs(radio.tx_delay_ns) + std::abs(radio.rx_delay_ns) < kLongestDelay_ns,
                       "radios", "holds a delay of over a millisecond");
    }
}

void check_hops(const RadioCalibration& calibration, const json::Reader<RadioSchema>& reader) {
    const auto serial_of = [](const CalibratedRadio& radio) { return radio.setting.serial; };
    for (const std::vector<CalibratedRadio>& radios : calibration.hopping->radios_by_hop) {
        reader.require(std::ranges::equal(radios, calibration.radios, {}, serial_of, serial_of),
                       "hopping.radios_by_hop",
                       "must list the same radios as 'radios' for every hop");
        check_radios({.radios = radios, .shape = calibration.shape}, reader);
    }
}

void check_values(const RadioCalibration& calibration, const json::Reader<RadioSchema>& reader) {
    check_rates(calibration, reader);
    check_radios(calibration, reader);
    if (calibration.hopping) {
        check_hops(calibration, reader);
    }
    reader.require(calibration.propagation_speed_m_s >= 1e7, "propagation_speed_m_s",
                   "must be at least 1e7");
    for (const NoiseCalibration& noise : calibration.noise) {
        reader.require(noise.setting >= 1e-30 && noise.setting <= 1e-5, "noise",
                       "holds a setting that is not from 1e-30 to 1e-5");
    }
    for (const auto& [name, method] : calibration.methods) {
        const std::string key = "methods." + name + ".";
        for (const auto& [what, length_m] : {std::pair{"tolerance_m", method.tolerance_m},
                                             {"short_error_m", method.short_error_m},
                                             {"rms_error_m", method.rms_error_m}}) {
            reader.require(length_m >= 0 && length_m < 1e7, key + what, "must be from 0 to 1e7");
        }
        check_distribution(method.errors, method.measurements, key + "errors", reader);
    }
}

RadioCalibration radios_in(const json::Json& file, const json::Reader<RadioSchema>& reader) {
    const bool has_site = file.contains("site") && !file.at("site").is_null();
    reader.require_format(file, has_site ? kFormatWithSite : kRadioFormat);
    std::string kind;
    reader.member(file, "", "kind", kind);
    reader.require(
        kind == "radios", "kind",
        fmt::format("is '{:.40}', and this needs a calibration of 'radios', which holds "
                    "their delays{}",
                    kind,
                    kind == "log"
                        ? "; `securend calibrate BENCH.toml --site` makes one with this band"
                        : ""));
    RadioCalibration calibration;
    reader.read(file, "", calibration);
    check_values(calibration, reader);
    return calibration;
}

}  // namespace

std::string to_json(const RadioCalibration& calibration) {
    RadioCalibration copy = calibration;
    json::Json file{{"format", copy.site ? kFormatWithSite : kRadioFormat}, {"kind", "radios"}};
    file.update(json::written<RadioSchema>(copy));
    if (!copy.site) {
        file.erase("site");
    }
    return json::text_of(file);
}

RadioCalibration read_radio_calibration(const std::filesystem::path& path) {
    const json::Reader<RadioSchema> reader{.file = path.string(), .checks_spelling = true};
    return radios_in(json::parsed(read_text_file(path, kLargestJsonBytes), reader.file), reader);
}

StoredCalibration read_calibration(const std::filesystem::path& path) {
    const json::Reader<RadioSchema> reader{.file = path.string(), .checks_spelling = true};
    const json::Json file = json::parsed(read_text_file(path, kLargestJsonBytes), reader.file);
    if (file.contains("kind") && file.at("kind") == "log") {
        return {.site = site_of(log_calibration_in(file, reader.file))};
    }
    const RadioCalibration radios = radios_in(file, reader);
    return {radios, radios.site};
}

}  // namespace securend::calibration
