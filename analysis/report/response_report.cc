// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/response_report.h"

#include "calibration/rates.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::report {
namespace {

void add_response_curves(const calibration::RadioCalibration& calibration, Page& page) {
    constexpr std::size_t kMostDrawn = 6;
    const plot::Axis frequency{"frequency from the carrier (MHz)"};
    plot::Figure gain{.title = "Gain of the radios' filters", .x = frequency, .y = {"gain (dB)"}};
    plot::Figure phase{.title = "Phase of the radios' filters", .x = frequency, .y = {"phase (°)"}};
    const std::vector<calibration::CalibratedRadio>& radios = calibration.radios;
    for (std::size_t i = 0; i < std::min(radios.size(), kMostDrawn); ++i) {
        const calibration::CalibratedRadio& to = radios[(i + 1) % radios.size()];
        const auto link = calibration::RadioResponse(*radios[i].tx_response).add(*to.rx_response);
        plot::Series series{.label = radios[i].name + " to " + to.name};
        for (std::size_t point = 0; point < kResponsePoints; ++point) {
            series.x.push_back(response_frequency(point) * to.setting.sample_rate_hz / 1e6);
        }
        gain.series.emplace_back(series).y = {link.gain_db.begin(), link.gain_db.end()};
        phase.series.emplace_back(series).y = {link.phase_deg.begin(), link.phase_deg.end()};
    }
    page.figure(gain,
                "One radio's transmitter and the next one's receiver together. A frame has little "
                "power at the two ends, so the curves are noisy there.");
    page.figure(phase, "The same, with the mean delay taken out.");
}

void add_shape_trade(const calibration::ShapeCalibration& shape, Page& page) {
    page.paragraph(fmt::format(
        "Honest frames had a shape score of {:.1f} dB, at an SNR of {:.0f} dB. With "
        "radio.check_shape, a frame over {:.1f} dB is rejected, which happens to at most {} of "
        "honest ones.",
        shape.honest_mean_db, shape.snr_db, shape.threshold_db,
        calibration::percent(shape.false_alarm)));
    plot::Figure figure{
        .title = "False alarms against missed attacks: the shape check",
        .x = {.label = "honest frames rejected (%)", .scale = plot::Scale::log, .max = 100},
        .y = {.label = "reshaped frames missed (%)", .min = 0, .max = 100}};
    for (const double under_noise_db : {6, 3, 0}) {
        const double misfit_db = shape.honest_mean_db - under_noise_db;
        plot::Series& series = figure.series.emplace_back();
        series.label = fmt::format("relay leaves {:.0f} dB", misfit_db);
        for (int step = -30; step < 400; ++step) {
            const double level_db = shape.honest_mean_db + step / 20.0;
            if (const double rate = shape.false_alarm_at(level_db); rate > 1e-7) {
                series.x.push_back(100 * rate);
                series.y.push_back(100 * shape.missed_at(level_db, misfit_db));
            }
        }
    }
    page.figure(figure,
                "The threshold tightens from left to right. Computed from the honest scores, for "
                "relays that leave this much of their channel unexplained; no relay was measured. "
                "The threshold in use is looser, since it also allows for radios whose response "
                "drifts.");
}

}  // namespace

void add_responses(const calibration::RadioCalibration& calibration, Page& page) {
    if (calibration.shape) {
        page.heading("Frequency responses, and the shape check");
        add_response_curves(calibration, page);
        add_shape_trade(*calibration.shape, page);
    }
}

}  // namespace securend::report
