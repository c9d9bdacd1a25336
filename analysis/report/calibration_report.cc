// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/calibration_report.h"

#include "analysis/report/report.h"
#include "analysis/report/response_report.h"
#include "analysis/report/site_report.h"
#include "calibration/log_calibration.h"
#include "controller/guarantee/guarantee.h"

#include <fmt/core.h>

namespace securend::report {
namespace {

using calibration::Band;
using calibration::ErrorDistribution;
using calibration::percent;
using calibration::RadioCalibration;

/// This holds the errors of honest ranges, and the band that accepts them.
struct Errors {
    std::string name;
    const ErrorDistribution& distribution;
    Band band;
    /// A relay that adds this distance is caught with the stated probability.
    double caught_m = 0.0;
    double metres_per_ns = 0.0;
};

void add_histogram(const Errors& errors, Page& page) {
    const ErrorDistribution& honest = errors.distribution;
    const auto [bias_m, tolerance_m] = errors.band;
    const std::size_t wild = honest.below + honest.above;
    page.figure(
        {.title = "Errors of " + errors.name,
         .x = {"measured minus true distance (m)"},
         .y = {"ranges"},
         .series = {{.style = plot::Style::histogram,
                     .x = honest.edges_m,
                     .y = {honest.counts.begin(), honest.counts.end()}}},
         .lines = {{plot::On::x, bias_m - tolerance_m, "−ε"},
                   {plot::On::x, bias_m + tolerance_m, "+ε"}}},
        fmt::format(
            "{} honest ranges{}.", honest.ranks.back(),
            wild > 0 ? fmt::format(", of which {} lie too far out to be drawn", wild) : ""));
}

void add_trade(const Errors& errors, Page& page) {
    plot::Figure figure{
        .title = "False rejects against missed relays: " + errors.name,
        .x = {.label = "honest ranges rejected (%)", .scale = plot::Scale::log, .max = 100},
        .y = {.label = "relays missed (%)", .min = 0, .max = 100}};
    for (const double share : {0.2, 0.4, 0.6}) {
        const double excess_m = share * errors.caught_m;
        plot::Series& series = figure.series.emplace_back();
        series.label = fmt::format("relay of {:.3g} ns", excess_m / errors.metres_per_ns);
        for (const calibration::TradePoint& point : calibration::trade_curve(
                 errors.distribution, {errors.band.bias_m, 2 * errors.band.tolerance_m},
                 excess_m)) {
            series.x.push_back(100 * point.false_reject);
            series.y.push_back(100 * point.miss);
        }
    }
    page.figure(figure,
                "The tolerance tightens from left to right. Computed by adding each delay to the "
                "honest errors; no relay was measured.");
}

/// `weight` is the share of the relay's delay that shows in the time of flight.
plot::Series catch_curve(const Errors& errors, std::string label, double weight, double last_ns,
                         double head_start_ns = 0.0) {
    constexpr int kSteps = 300;
    plot::Series series{.label = std::move(label)};
    for (int step = 0; step <= kSteps; ++step) {
        const double delay_ns = last_ns * step / kSteps;
        const double excess_m =
            weight * std::max(0.0, delay_ns - head_start_ns) * errors.metres_per_ns;
        series.x.push_back(delay_ns);
        series.y.push_back(100 * (1 - trade_at(errors.distribution, errors.band, excess_m).miss));
    }
    return series;
}

plot::Figure catch_figure(const std::string& name) {
    return {.title = "Catch rate against relay delay: " + name,
            .x = {"relay delay (ns)"},
            .y = {.label = "relays caught (%)", .min = 0, .max = 100}};
}

Errors errors_of(const RadioCalibration& calibration, const std::string& method) {
    const calibration::MethodCalibration& errors = calibration.methods.at(method);
    return {method + " ranging",
            errors.errors,
            {0.0, errors.tolerance_m},
            errors.tolerance_m + controller::counted_error_m(calibration, method),
            calibration.propagation_speed_m_s * 1e-9};
}

void add_catch_rate(const RadioCalibration& calibration, const calibration::CaughtRelay& caught,
                    Page& page) {
    const protocol::Kind* kind = protocol::find_kind(caught.protocol);
    // At a site a relay's errors are not the bench's, so only the guarantee's figures are known.
    if (kind == nullptr || calibration.site || !calibration.methods.contains(caught.method) ||
        !controller::doubt_about(calibration).empty()) {
        return;
    }
    page.figure(catch_rate_figure(calibration, caught),
                fmt::format("Computed from the honest errors{}. Lines mark the theorem's "
                            "limit, and where each curve is sure to reach {}.",
                            kind->signs_location ? "" : ", for nodes that stand together",
                            percent(calibration.catch_probability)));
}

void add_caught_relays(const RadioCalibration& calibration, Page& page) {
    page.paragraph(
        fmt::format("Each relay delay is the least that is caught {} of the time {} "
                    "and R = {} m. The first three are for a relay that only forwards. The "
                    "last two are for one that filters or reads chips, {}.",
                    percent(calibration.catch_probability),
                    calibration.site ? "at the site, with its band"
                                     : "on the calibration's own bench, at that ε",
                    number(calibration.range_m),
                    controller::assumptions_of(controller::reshaping_allowance(false))));
    std::vector<Cells> rows{{"protocol", "ranging", "theorem (ns)", "relay of every frame (ns)",
                             "of one direction (ns)", "of any frames (ns)", "that reshapes (ns)",
                             "under the shape check (ns)"}};
    for (const calibration::CaughtRelay& caught : calibration.caught) {
        rows.push_back({caught.protocol, caught.method, number(caught.paper_ns),
                        number(caught.every_frame_ns), number(caught.one_direction_ns),
                        number(caught.any_frame_ns),
                        number(controller::reshaping_blind_spot_ns(calibration, caught, false)),
                        number(controller::reshaping_blind_spot_ns(calibration, caught, true))});
    }
    page.table(rows);
}

void add_guarantees(const RadioCalibration& calibration, Page& page) {
    page.paragraph(fmt::format("On {} radios. The bench's tolerance ε is for {} false rejects.",
                               calibration.virtual_radios ? "virtual" : "real",
                               percent(calibration.false_reject)));
    for (const std::string& warning : calibration.warnings) {
        page.warning(warning);
    }
    if (const std::string doubt = controller::doubt_about(calibration); !doubt.empty()) {
        page.warning("No relay is sure to be caught: " + doubt + ".");
    } else if (!calibration.caught.empty()) {
        add_caught_relays(calibration, page);
    }
    std::vector<Cells> rows{{"ranging", "ranges", "RMS error (m)", "ε (m)", "tails"}};
    for (const auto& [name, method] : calibration.methods) {
        rows.push_back({name, std::to_string(method.measurements), number(method.rms_error_m),
                        number(method.tolerance_m),
                        method.extrapolated ? "extrapolated" : "measured"});
    }
    page.table(rows);
}

void add_radios(const RadioCalibration& calibration, Page& page) {
    page.heading("Radios and their delays");
    std::vector<Cells> rows{{"node", "model", "serial", "rate (MS/s)", "frequency (MHz)",
                             "gains, TX / RX (dB)", "reference", "TX + RX delay (ns)",
                             "own echo (ns)"}};
    for (const calibration::CalibratedRadio& radio : calibration.radios) {
        const calibration::RadioSetting& setting = radio.setting;
        rows.push_back({radio.name, setting.model, setting.serial,
                        number(setting.sample_rate_hz / 1e6), number(setting.center_freq_hz / 1e6),
                        number(setting.tx_gain_db) + " / " + number(setting.rx_gain_db),
                        setting.reference,
                        radio.loop_sigma_ns
                            ? fmt::format("{:.3f} ± {:.3f}", radio.tx_delay_ns + radio.rx_delay_ns,
                                          *radio.loop_sigma_ns)
                            : "not separable",
                        radio.echo_ns ? fmt::format("{:.3f}", *radio.echo_ns) : "not heard"});
    }
    page.table(rows);
    rows = {{"pair", "ranges", "delay taken off (ns)", "standard error (ns)"}};
    for (const calibration::CalibratedPair& pair : calibration.pairs) {
        rows.push_back({pair.from + (pair.one_way ? " to " : " and ") + pair.to,
                        std::to_string(pair.measurements), fmt::format("{:.3f}", pair.delay_ns),
                        number(pair.sigma_ns)});
    }
    page.table(rows);
    rows = {{"noise of", "samples", "false alarms wanted, a sample", "detector's setting",
             "alarms at it", "rate proven"}};
    for (const calibration::NoiseCalibration& noise : calibration.noise) {
        rows.push_back({noise.source, std::to_string(noise.samples), number(noise.wanted_rate),
                        number(noise.setting), std::to_string(noise.false_alarms),
                        number(noise.proven_rate)});
    }
    page.table(rows);
    page.list(calibration.notes);
}

void add_sources(const calibration::LogCalibration& log, Page& page) {
    page.heading("Logs");
    std::vector<Cells> rows{
        {"file", "rows used", "measured distance", "true distance", "placements"}};
    for (const calibration::LogSource& source : log.sources) {
        rows.push_back({source.file, std::to_string(source.rows), source.measured, source.truth,
                        source.placements});
    }
    page.table(rows);
    rows = {{"file", "rows skipped", "reason"}};
    for (const calibration::SkippedRows& skipped : log.skipped) {
        rows.push_back({skipped.file, std::to_string(skipped.count), skipped.reason});
    }
    page.table(rows);
}

}  // namespace

plot::Figure catch_rate_figure(const RadioCalibration& calibration,
                               const calibration::CaughtRelay& caught) {
    // A relay of one direction can hide twice the delay. Its head start in a medium slower than
    // light does not double, so the two parts are separated here.
    const double slack_ns = caught.one_direction_ns > caught.every_frame_ns
                                ? caught.one_direction_ns - caught.every_frame_ns
                                : caught.every_frame_ns;
    const double head_start_ns = caught.every_frame_ns - slack_ns;
    Errors errors = errors_of(calibration, caught.method);
    // The band widens by R, and by the allowances for locations and GPS time.
    errors.band.tolerance_m += slack_ns * errors.metres_per_ns - errors.caught_m;
    plot::Figure figure = catch_figure(caught.protocol + ", " + caught.method);
    const auto add = [&](const char* label, double weight, double sure_ns) {
        figure.series.push_back(
            catch_curve(errors, label, weight, 1.15 * caught.any_frame_ns, head_start_ns));
        figure.lines.push_back({plot::On::x, sure_ns, number(sure_ns) + " ns"});
    };
    add("carries every frame", 1.0, caught.every_frame_ns);
    if (caught.one_direction_ns > caught.every_frame_ns) {
        add("one direction", 0.5, caught.one_direction_ns);
    }
    if (caught.any_frame_ns > caught.one_direction_ns) {
        add("the first frame only", 0.25, caught.any_frame_ns);
    }
    figure.lines.push_back({plot::On::x, caught.paper_ns, "theorem"});
    return figure;
}

void add_radio_calibration(const RadioCalibration& calibration, Page& page) {
    if (calibration.site) {
        add_site(calibration, page);
    }
    page.heading("Calibrated tolerance, and the relays that it catches");
    add_guarantees(calibration, page);
    for (const auto& [method, errors] : calibration.methods) {
        add_histogram(errors_of(calibration, method), page);
        add_trade(errors_of(calibration, method), page);
    }
    for (const calibration::CaughtRelay& caught : calibration.caught) {
        add_catch_rate(calibration, caught, page);
    }
    add_responses(calibration, page);
    add_radios(calibration, page);
}

Page report_on_radio_calibration(const std::filesystem::path& file) {
    Page page("Calibration of radios", file.string());
    add_radio_calibration(calibration::read_radio_calibration(file), page);
    return page;
}

Page report_on_log_calibration(const std::filesystem::path& file) {
    const calibration::LogCalibration log = calibration::read_log_calibration(file);
    const calibration::ToleranceEstimate& estimate = log.estimate;
    const calibration::Validation& validation = estimate.validation;
    const Errors errors{"the logged ranges",
                        log.errors,
                        {estimate.bias_m, estimate.tolerance_m},
                        log.caught.excess_m,
                        protocol::kSpeedOfLight_m_s * 1e-9};
    const double caught_ns = errors.caught_m / errors.metres_per_ns;
    Page page("Calibration from ranging logs", file.string());
    for (const std::string& warning : estimate.warnings) {
        page.warning(warning);
    }
    page.table(
        {{"figure", "value", "95% interval"},
         {"ranges, and placements", fmt::format("{} at {}", estimate.count, estimate.groups), ""},
         {"bias", number(estimate.bias_m) + " m", ""},
         {"tolerance for " + percent(log.false_reject) + " false rejects",
          number(estimate.tolerance_m) + (estimate.extrapolated ? " m, extrapolated" : " m"),
          number(estimate.tolerance_interval_m.low) + " to " +
              number(estimate.tolerance_interval_m.high) + " m"},
         {"rejected at placements left out", validation.folds > 0 ? percent(validation.rate) : "–",
          percent(validation.interval.low) + " to " + percent(validation.interval.high)},
         {"relay caught " + percent(log.catch_probability) + " of the time",
          fmt::format("{} ns, or {} m{}", number(caught_ns), number(errors.caught_m),
                      log.caught.extrapolated ? ", extrapolated" : ""),
          ""}});
    page.list(log.notes);
    add_histogram(errors, page);
    add_trade(errors, page);
    plot::Figure figure = catch_figure(errors.name);
    figure.series = {catch_curve(errors, "", 1.0, 1.3 * caught_ns)};
    figure.lines = {{plot::On::x, 0, "theorem"},
                    {plot::On::x, caught_ns, percent(log.catch_probability) + " caught"}};
    page.figure(figure,
                "Computed from the honest errors, for a protocol with locations and a relay that "
                "carries every frame.");
    add_placements(log.placements, errors.band, page);
    add_sources(log, page);
    return page;
}

}  // namespace securend::report
