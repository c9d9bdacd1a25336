// SPDX-License-Identifier: GPL-3.0-or-later
// The input is a CSV file, which is read as a ranging log and as a link's taps.
// Needs: securend-common calibration/log_columns.cc calibration/ranging_log.cc
// Needs: controller/scenario/taps_file.cc
#include "calibration/ranging_log.h"
#include "controller/scenario/taps_file.h"
#include "fuzz/support/target.h"

#include <cmath>

namespace securend::fuzz {
namespace {

void read_as_log(const std::filesystem::path& file, const calibration::LogFormat& format) {
    const calibration::RangingLog log = calibration::read_ranging_logs({file}, format);
    expect(log.names.size() == log.errors_m.size(), "each placement has a name");
    std::size_t ranges = 0;
    for (const std::vector<double>& placement : log.errors_m) {
        expect(!placement.empty(), "each placement has a range");
        for (const double error_m : placement) {
            expect(std::isfinite(error_m), "errors are finite");
            ++ranges;
        }
    }
    expect(ranges > 0 && ranges == log.sources.at(0).rows, "every row that counts is there");
}

void read_as_taps(const std::filesystem::path& file) {
    float power = 0.0F;
    for (const air::Tap& tap : scenario::read_taps(file)) {
        expect(tap.delay_ns >= 0.0, "no tap is early");
        power += std::norm(std::complex<float>(tap.gain));
    }
    expect(std::isnormal(power), "taps have a power that samples can carry");
}

}  // namespace

void one_input(std::string_view bytes) {
    const std::filesystem::path file = file_holding("log.csv", bytes);
    // The length chooses the flags, so that every input stays a plain file.
    const std::array<calibration::LogFormat, 3> formats{
        {{}, {.true_m = {2.5}}, {.measured_column = "x", .unit = "mm", .decimal_mark = ','}}};
    may_refuse([&] { read_as_log(file, formats.at(bytes.size() % 4 % formats.size())); });
    may_refuse([&] { read_as_taps(file); });
}

}  // namespace securend::fuzz
