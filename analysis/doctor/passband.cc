// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/passband.h"

#include "controller/experiment/radio_responses.h"

#include <fmt/core.h>

#include <bit>
#include <cmath>

namespace securend::doctor {
namespace {

/// Calibration corrects any droop. A noticeable one is worth a better rate all the same, and a
/// costly one takes a quarter of the accuracy.
constexpr double kNoticeableDroop_db = 0.3;
constexpr double kCostlyDroop_db = 5.0;

/// A USRP divides its master clock with flat half-band filters as far as it can, and with a CIC
/// filter, which droops, for the rest. A power of two leaves the least to the CIC.
std::string flatter_rates(const calibration::RadioSetting& setting) {
    const auto divisor =
        static_cast<std::uint64_t>(std::lround(setting.master_clock_hz / setting.sample_rate_hz));
    if (std::has_single_bit(divisor)) {
        return "the rate is already a power of two under the master clock, so look at the "
               "antennas, the analog bandwidth and reflections";
    }
    const auto rate_at = [&](std::uint64_t power) {
        return setting.master_clock_hz / static_cast<double>(power) / 1e6;
    };
    return fmt::format(
        "the master clock is divided by {}, which takes a CIC filter; a sample_rate of {:g}e6 or "
        "{:g}e6 is flatter",
        divisor, rate_at(std::bit_floor(divisor)), rate_at(std::bit_ceil(divisor)));
}

}  // namespace

Finding judge_passband(const std::string& receiver, const std::string& sender,
                       const LinkReading& link, const calibration::RadioSetting& setting) {
    const auto [droop_db, tilt_db] = controller::pulse_weights().average(link.responses).passband();
    Finding finding{
        .check = "passband",
        .subject = sender + " to " + receiver,
        .text = fmt::format("droop {:.1f} dB and tilt {:+.1f} dB over ±{:.3g} MHz",
                            std::round(10 * droop_db) / 10 + 0.0,
                            std::round(10 * tilt_db) / 10 + 0.0, setting.sample_rate_hz / 4e6),
        .figures = {{"droop_db", droop_db}, {"tilt_db", tilt_db}}};
    if (droop_db > kCostlyDroop_db) {
        finding.status = Status::problem;
        finding.text += "; that widens every pulse, and ranges are noisier for it";
        finding.remedy = flatter_rates(setting);
    } else if (droop_db > kNoticeableDroop_db) {
        finding.text += "; calibration corrects it, but " + flatter_rates(setting);
    }
    return finding;
}

}  // namespace securend::doctor
