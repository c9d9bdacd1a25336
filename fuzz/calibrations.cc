// SPDX-License-Identifier: GPL-3.0-or-later
// The input is read as a calibration of radios and as one from ranging logs, and is reported on.
// Needs: securend-calibration securend-report
#include "analysis/report/report.h"
#include "calibration/log_calibration.h"
#include "calibration/radio_calibration.h"
#include "fuzz/support/target.h"

#include <cmath>

namespace securend::fuzz {
namespace {

void check_radios(const calibration::RadioCalibration& read) {
    for (const calibration::CalibratedRadio& radio : read.radios) {
        expect(std::isfinite(radio.tx_delay_ns + radio.rx_delay_ns), "delays are finite");
        for (const FrequencyResponse& response : read.responses_heard_by(radio)) {
            for (const auto gain : response) {
                expect(std::isfinite(std::norm(gain)), "a receiver is given finite responses");
            }
        }
    }
    for (const auto& [name, method] : read.methods) {
        expect(std::isfinite(method.tolerance_m) && method.tolerance_m >= 0.0,
               "a tolerance is a length");
    }
    // A run's folder holds this text, so a refusal here is a fault too.
    const std::string written = to_json(read);
    expect(to_json(calibration::read_radio_calibration(file_holding("again.json", written))) ==
               written,
           "a calibration is read back as it was written");
}

}  // namespace

void one_input(std::string_view bytes) {
    const std::filesystem::path file = file_holding("calibration.json", bytes);
    std::optional<calibration::RadioCalibration> radios;
    may_refuse([&] { radios = calibration::read_radio_calibration(file); });
    if (radios) {
        check_radios(*radios);
    } else {
        may_refuse([&] { to_json(calibration::read_log_calibration(file)); });
    }
    may_refuse([&] { report::report_on(file).html(); });
}

}  // namespace securend::fuzz
