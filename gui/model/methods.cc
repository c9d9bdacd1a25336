// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/methods.h"

#include "controller/experiment/node_settings.h"
#include "controller/experiment/radio_calibrator.h"

#include <fmt/core.h>

namespace securend::gui {

calibration::RadioCalibration with_tolerance(calibration::RadioCalibration calibration,
                                             scenario::Scenario setting, double tolerance_m) {
    const std::string method = method_of(setting);
    calibration::MethodCalibration& errors = calibration.methods.at(method);
    if (tolerance_m == errors.tolerance_m) {
        return calibration;
    }
    calibration.notes.push_back(fmt::format(
        "The {} tolerance of {:.3g} m was chosen. The stated false-reject rate takes {:.3g} m.",
        method, tolerance_m, errors.tolerance_m));
    errors.tolerance_m = tolerance_m;
    setting.protocol.range_m = calibration.range_m;
    std::erase_if(calibration.caught, [&](const auto& caught) { return caught.method == method; });
    for (calibration::CaughtRelay& caught : controller::caught_relays(setting, calibration)) {
        if (caught.method == method) {
            calibration.caught.push_back(std::move(caught));
        }
    }
    return calibration;
}

bool can_run(const scenario::Scenario& scenario, const std::string& protocol) {
    return protocol::find_kind(protocol)->exchange != protocol::Exchange::beacon ||
           scenario.clocks_synchronised();
}

std::string method_of(const scenario::Scenario& scenario) {
    return controller::method_name(scenario.policy().method());
}

}  // namespace securend::gui
