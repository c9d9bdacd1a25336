// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace securend::calibration {

/// This holds everything about a radio that its delay may depend on.
struct RadioSetting {
    std::string serial;
    std::string model;
    double sample_rate_hz = 0.0;
    double master_clock_hz = 0.0;
    double center_freq_hz = 0.0;
    double tx_gain_db = 0.0;
    double rx_gain_db = 0.0;
    /// The clock's reference is "internal", "external" or "gpsdo".
    std::string reference;
};

/// Names each member as the stored files do.
void describe(auto& setting, auto& field) {
    field("serial", setting.serial);
    field("model", setting.model);
    field("sample_rate_hz", setting.sample_rate_hz);
    field("master_clock_hz", setting.master_clock_hz);
    field("center_freq_hz", setting.center_freq_hz);
    field("tx_gain_db", setting.tx_gain_db);
    field("rx_gain_db", setting.rx_gain_db);
    field("reference", setting.reference);
}

}  // namespace securend::calibration
