// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/calibrate_radios.h"

#include "analysis/survey/site_noise.h"
#include "apps/calibration_options.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/table.h"
#include "apps/terminal.h"
#include "common/quantity_text.h"
#include "common/terminal_text.h"
#include "controller/experiment/calibration_pairs.h"
#include "controller/experiment/node_settings.h"
#include "controller/uhd/radio_testbed.h"

#include <cmath>

namespace securend::apps {
namespace {

using calibration::NoiseCalibration;
using calibration::percent;
using calibration::RadioCalibration;

scenario::Scenario bench_of(const RadioOptions& options) {
    scenario::Scenario bench = options.scenario.load();
    if (options.empty_bench) {
        if (!bench.is_virtual()) {
            throw InputError(
                "--empty-bench is for virtual radios; real ones stand where they stand");
        }
        return controller::virtual_bench_of(bench);
    }
    try {
        controller::pairs_to_measure(bench);
    } catch (const InputError& error) {
        throw InputError(fmt::format(
            "{}{}", error.what(),
            bench.is_virtual()
                ? "\nOr add --empty-bench, to calibrate the same virtual radios on an empty air."
                : ""));
    }
    return bench;
}

controller::CalibrationPlan plan_of(const CalibrateOptions& options, const RadioOptions& radios,
                                    const scenario::Scenario& bench) {
    controller::CalibrationPlan plan{controller::possible_methods(bench),
                                     checked_measurements(radios.measurements)};
    plan.false_reject = options.false_reject.value_or(plan.false_reject);
    plan.catch_probability = options.catch_probability.value_or(plan.catch_probability);
    plan.shape_false_alarm = radios.shape_false_alarm.value_or(plan.shape_false_alarm);
    plan.drift_ns = radios.drift_ns;
    check_share("--shape-false-alarm", plan.shape_false_alarm);
    if (const auto drift_ns = plan.drift_ns;
        drift_ns && (std::isnan(*drift_ns) || *drift_ns < 0 || *drift_ns > 1e4)) {
        throw InputError(fmt::format("--drift-ns is {}; it takes 0 to 10000", *drift_ns));
    }
    return plan;
}

NoiseCalibration noise_in_file(const RadioOptions& options, const scenario::Scenario& bench,
                               double wanted_rate) {
    const double rate_hz = bench.radio.sample_rate_hz;
    recording::RecordingReader recording(
        options.noise_file, options.noise_datatype.empty()
                                ? recording::RawFormat{}
                                : recording::RawFormat{rate_hz, options.noise_datatype});
    if (std::abs(recording.sample_rate_hz() / rate_hz - 1) > 1e-3) {
        throw InputError(options.noise_file, 0,
                         fmt::format("was recorded at {:g} MS/s and the scenario runs at {:g}, so "
                                     "its radios would hear other noise",
                                     recording.sample_rate_hz() / 1e6, rate_hz / 1e6));
    }
    print_warnings(recording.warnings());
    return controller::fit_recorded_noise(recording, options.noise_file, wanted_rate);
}

std::vector<NoiseCalibration> site_noise(const RadioOptions& options,
                                         const scenario::Scenario& bench,
                                         const controller::Progress& progress) {
    const double wanted_rate = options.false_alarm.value_or(bench.radio.false_alarm_probability);
    if (std::isnan(wanted_rate) || wanted_rate < phy::kMinProbability ||
        wanted_rate > phy::kMaxFalseAlarmProbability) {
        throw InputError(fmt::format("--false-alarm is {}; it takes a rate a sample from {} to {}",
                                     wanted_rate, phy::kMinProbability,
                                     phy::kMaxFalseAlarmProbability));
    }
    if (!options.noise_file.empty() && !options.noise_s) {
        progress("fitting the detector's threshold", 0.0);
        return {noise_in_file(options, bench, wanted_rate)};
    }
    if (!options.noise_file.empty() || !options.noise_datatype.empty()) {
        throw InputError("give either --noise-seconds, or --noise with its --noise-datatype");
    }
    const double duration_s = options.noise_s.value_or(0.2);
    if (std::isnan(duration_s) || duration_s < 0 || duration_s > 1000) {
        throw InputError(fmt::format("--noise-seconds is {}; it takes 0 to 1000", duration_s));
    }
    if (duration_s == 0) {
        return {};
    }
    return controller::listen_to_site(bench, controller::open_tapped_radios, duration_s,
                                      wanted_rate, progress, interruption());
}

std::optional<calibration::SiteCalibration> site_in(const std::string& file) {
    if (file.empty()) {
        return std::nullopt;
    }
    std::optional<calibration::SiteCalibration> site = calibration::read_calibration(file).site;
    if (!site) {
        throw InputError(file, 0,
                         "holds no site's band; --site takes a survey or a log's calibration");
    }
    return site;
}

std::string with_sigma(double value_ns, std::optional<double> sigma_ns) {
    return fmt::format("{:.3f}{} ns", value_ns,
                       sigma_ns ? fmt::format(" ± {:.3f}", *sigma_ns) : "");
}

void print_delays(const RadioCalibration& result) {
    std::vector<Row> rows{{"node", "radio", "serial", "TX + RX delay", "own echo"}};
    for (const calibration::CalibratedRadio& radio : result.radios) {
        rows.push_back({radio.name, radio.setting.model, radio.setting.serial,
                        radio.loop_sigma_ns
                            ? with_sigma(radio.tx_delay_ns + radio.rx_delay_ns, radio.loop_sigma_ns)
                            : "not separable",
                        radio.echo_ns ? with_sigma(*radio.echo_ns, std::nullopt) : "not heard"});
    }
    fmt::print("{}\n", format_table(rows, "<<<>>"));
    rows = {{"pair", "delay taken off"}};
    for (const calibration::CalibratedPair& pair : result.pairs) {
        rows.push_back({pair.from + (pair.one_way ? " to " : " and ") + pair.to,
                        with_sigma(pair.delay_ns, pair.sigma_ns)});
    }
    fmt::print("{}\n", format_table(rows, "<>"));
}

void print_responses(const RadioCalibration& result) {
    std::vector<Row> rows{{"passband", "droop", "tilt"}};
    for (const calibration::CalibratedRadio& from : result.radios) {
        // Each radio stands once, with the next in the list as its receiver.
        const auto& to = &from == &result.radios.back() ? result.radios.front() : *(&from + 1);
        const calibration::Passband band =
            calibration::RadioResponse(*from.tx_response).add(*to.rx_response).passband();
        rows.push_back({from.name + " to " + to.name, fmt::format("{:.2f} dB", band.droop_db),
                        fmt::format("{:+.2f} dB", band.tilt_db)});
    }
    const calibration::ShapeCalibration& shape = *result.shape;
    fmt::print(
        "{}\nHonest frames have a shape score of {:.1f} dB. With `radio.check_shape`, a frame "
        "over {:.1f} dB is\nrejected, which happens to at most {} of honest ones.\n\n",
        format_table(rows, "<>>"), shape.honest_mean_db, shape.threshold_db,
        percent(shape.false_alarm));
}

void print_noise(const RadioCalibration& result) {
    std::vector<Row> rows{
        {"noise of", "samples", "false alarms wanted", "detector's setting", "proven", ""}};
    for (const NoiseCalibration& noise : result.noise) {
        rows.push_back(
            {noise.source, std::to_string(noise.samples), fmt::format("{:.2g}", noise.wanted_rate),
             fmt::format("{:.2g}", noise.setting), fmt::format("{:.2g}", noise.proven_rate),
             noise.extrapolated ? "extrapolated" : ""});
    }
    fmt::print("{}", result.noise.empty() ? "" : format_table(rows, "<>>>><") + "\n");
}

void print_caught_relays(const RadioCalibration& result) {
    if (const std::string doubt = controller::doubt_about(result); !doubt.empty()) {
        fmt::print("No relay is sure to be caught: {}.\n\n", doubt);
        return;
    }
    std::vector<Row> rows{{"protocol", "ranging", "every frame", "one direction", "any frames",
                           "reshaped", "with check_shape"}};
    for (const calibration::CaughtRelay& caught : result.caught) {
        rows.push_back({caught.protocol, caught.method});
        for (const double delay_ns :
             {caught.every_frame_ns, caught.one_direction_ns, caught.any_frame_ns,
              controller::reshaping_blind_spot_ns(result, caught, false),
              controller::reshaping_blind_spot_ns(result, caught, true)}) {
            rows.back().push_back(format_duration(delay_ns * 1e-9));
        }
    }
    fmt::print(
        "The smallest relay that is caught {} of the time, by what it forwards:\n{}"
        "The last two are for a relay that filters or reads chips, {}.\n\n",
        percent(result.catch_probability), format_table(rows, "<<>>>>>"),
        controller::assumptions_of(controller::reshaping_allowance(false)));
}

void print_site(const RadioCalibration& result) {
    const calibration::SiteCalibration& site = *result.site;
    const calibration::Validation& validation = site.validation;
    fmt::print(
        "{} ranges at {} placement{}, from {:.4g} to {:.4g} m, read {:+.2f} to {:+.2f} m off.\n\n",
        site.range_count, site.placement_count, site.placement_count == 1 ? "" : "s",
        site.true_span_m.low, site.true_span_m.high, site.errors.quantiles_m.front(),
        site.errors.quantiles_m.back());
    for (const auto& [name, method] : result.methods) {
        const calibration::Tolerances sides = result.tolerances(name);
        fmt::print(
            "band       {} for {} false rejects, {} ranging{}\n",
            coloured(fmt::format("{:.2f} m short to {:.2f} m long", sides.short_m, sides.long_m),
                     Colour::bold),
            percent(site.false_reject), name, site.extrapolated ? ", extrapolated" : "");
    }
    print_validation(validation);
    fmt::print("\n");
}

void print_tolerances(const RadioCalibration& result) {
    std::vector<Row> rows{{"ranging", "ranges", "RMS error",
                           "tolerance for " + percent(result.false_reject) + " false rejects", ""}};
    for (const auto& [name, method] : result.methods) {
        rows.push_back({name, std::to_string(method.measurements),
                        fmt::format("{:.4f} m", method.rms_error_m),
                        fmt::format("{:.4f} m", method.tolerance_m),
                        method.extrapolated ? "extrapolated" : ""});
    }
    fmt::print("{}\n", format_table(rows, "<>>><"));
}

void print_bench(const RadioCalibration& result) {
    print_delays(result);
    print_responses(result);
    print_noise(result);
    print_tolerances(result);
}

}  // namespace

void write_calibration(const CalibrateOptions& options, const RadioCalibration& result,
                       void (*print)(const RadioCalibration&)) {
    if (!options.out.empty()) {
        write_file_atomically(options.out, to_json(result), replace_if(options.force));
    }
    if (options.json) {
        fmt::print("{}", to_json(result));
    } else {
        print(result);
        if (result.site) {
            print_site(result);
        }
        print_caught_relays(result);
        for (const auto& notes :
             {result.notes, result.site.value_or(calibration::SiteCalibration{}).notes}) {
            for (const std::string& note : notes) {
                fmt::print("note: {}\n", fit_for_terminal(note));
            }
        }
        fmt::print("{}\n",
                   options.out.empty()
                       ? "Nothing was written; --out keeps the calibration."
                       : fmt::format("Wrote {}. A scenario uses it with the key `calibration`.",
                                     options.out));
    }
    print_warnings(result.warnings);
    if (result.site) {
        print_warnings(result.site->warnings);
    }
}

std::vector<Option> options_for(RadioOptions& radios) {
    return radios.scenario.options_and(
        {{"--empty-bench",
          "Put the scenario's virtual radios on an air with no relay, obstacle or multipath",
          &radios.empty_bench},
         {"--measurements COUNT", "Ranges for each way of ranging (default: 400)",
          &radios.measurements},
         {"--false-alarm RATE", "The detector's false alarms a sample (default: the scenario's)",
          &radios.false_alarm},
         {"--shape-false-alarm SHARE",
          "The share of honest frames that the shape check may reject (default: 0.0001)",
          &radios.shape_false_alarm},
         {"--drift-ns NS",
          "How far a radio's delay may drift afterwards (default: 0.5; 0 for steady virtual "
          "radios)",
          &radios.drift_ns},
         {"--noise-seconds SECONDS",
          "How long to listen to the site's noise; 0 leaves that out (default: 0.2)",
          &radios.noise_s},
         {"--noise FILE", "Take the noise from this recording instead", &radios.noise_file},
         {"--noise-datatype TYPE", "Of a raw recording at the scenario's rate, such as cf32",
          &radios.noise_datatype},
         {"--site FILE", "Keep the band of this survey, or of this calibration from logs",
          &radios.site_file}},
        false);
}

int calibrate_radios(const CalibrateOptions& options, const RadioOptions& radios) {
    scenario::Scenario bench = bench_of(radios);
    const controller::CalibrationPlan plan = plan_of(options, radios, bench);
    const std::optional<calibration::SiteCalibration> site = site_in(radios.site_file);

    ProgressLine line;
    const controller::Progress progress = line.callback();
    // The ranges are measured with the threshold that runs will use.
    const RadioCalibration of_noise{.noise = site_noise(radios, bench, progress)};
    controller::adopt_site_noise(of_noise, bench);
    std::optional<RadioCalibration> result;
    if (!interruption()) {
        result = controller::calibrate_radios(bench, controller::open_radios, plan, progress,
                                              interruption());
    }
    line.wipe();
    if (!result) {
        fmt::print(stderr, "Stopped. Nothing was written.\n");
        return kExitInterrupted;
    }
    result->noise = of_noise.noise;

    if (site) {
        result = controller::with_site(*result, *site, bench);
    }
    write_calibration(options, *result, print_bench);
    return kExitDone;
}

}  // namespace securend::apps
