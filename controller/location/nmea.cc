// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/location/nmea.h"

#include "controller/location/fix_source.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <condition_variable>
#include <thread>
#include <vector>

namespace securend::controller {
namespace {

using ReadGga = std::function<std::optional<std::string>()>;

/// Returns the fields between '$' and '*', or none if the checksum fails.
std::vector<std::string_view> checked_fields(std::string_view sentence) {
    // The standard allows 82 characters, and precise receivers send more.
    constexpr std::size_t kLongestSentence = 160;
    sentence = sentence.substr(0, sentence.find_last_not_of(" \r\n") + 1);
    if (sentence.size() < 4 || sentence.size() > kLongestSentence || sentence.front() != '$' ||
        sentence[sentence.size() - 3] != '*') {
        return {};
    }
    const std::string_view body = sentence.substr(1, sentence.size() - 4);
    const char* end = sentence.data() + sentence.size();
    unsigned sum = 0;
    if (std::from_chars(end - 2, end, sum, 16).ptr != end) {
        return {};
    }
    for (const char letter : body) {
        sum ^= static_cast<unsigned char>(letter);
    }
    std::vector<std::string_view> fields;
    for (std::size_t start = 0; sum == 0 && start <= body.size();) {
        fields.push_back(body.substr(start, body.find(',', start) - start));
        start += fields.back().size() + 1;
    }
    return fields;
}

/// Returns NaN for anything but a plain decimal. NaN then fails every comparison.
double decimal_in(std::string_view field) {
    double number = NAN;
    const bool whole =
        std::from_chars(field.begin(), field.end(), number, std::chars_format::fixed).ptr ==
        field.end();
    return whole && std::isfinite(number) ? number : NAN;
}

/// Reads degrees and minutes, as in "4807.038". `side` must be one of the two letters of `sides`.
double degrees_in(std::string_view field, std::string_view side, std::string_view sides) {
    const double packed = decimal_in(field);
    const double minutes = std::fmod(packed, 100.0);
    if (packed >= 0.0 && minutes < 60.0 &&
        (side == sides.substr(0, 1) || side == sides.substr(1))) {
        return (side[0] == sides[0] ? 1 : -1) * (std::floor(packed / 100.0) + minutes / 60.0);
    }
    return NAN;
}

/// Reads "hhmmss.ss" as seconds since midnight. A leap second is second 60.
double time_of_day_in(std::string_view field) {
    const double packed = decimal_in(field);
    const double hours = std::floor(packed / 1e4);
    const double minutes = std::floor(std::fmod(packed, 1e4) / 100.0);
    const double seconds = std::fmod(packed, 100.0);
    return packed >= 0.0 && hours < 24.0 && minutes < 60.0 && seconds < 61.0
               ? 3600.0 * hours + 60.0 * minutes + seconds
               : NAN;
}

std::optional<FixReport> read_report(const ReadGga& read_gga) {
    try {
        return parse_gga(read_gga().value_or(""));
    } catch (const std::exception&) {
        return std::nullopt;
    }
}

class PromptSensor final : public FixSource {
public:
    explicit PromptSensor(ReadGga read_gga) : read_gga_(std::move(read_gga)) {}

    std::optional<Fix> latest(double elapsed_s) override {
        keeper_.note(read_report(read_gga_), elapsed_s);
        return keeper_.latest(elapsed_s);
    }

private:
    ReadGga read_gga_;
    FixKeeper keeper_{false};
};

class BlockingSensor final : public FixSource {
public:
    explicit BlockingSensor(ReadGga read_gga)
        : read_gga_(std::move(read_gga)),
          reader_([this](const std::stop_token& stop) { watch(stop); }) {}

    std::optional<Fix> latest(double /*elapsed_s*/) override {
        return keeper_.latest(host_clock_s());
    }

private:
    void watch(const std::stop_token& stop) {
        constexpr std::chrono::milliseconds kPause(200);
        std::mutex mutex;
        std::condition_variable_any never;
        std::unique_lock lock(mutex);
        while (!stop.stop_requested()) {
            const std::optional<FixReport> report = read_report(read_gga_);
            keeper_.note(report, host_clock_s());
            never.wait_for(lock, stop, kPause, [] { return false; });
        }
    }

    ReadGga read_gga_;
    FixKeeper keeper_{true};
    std::jthread reader_;
};

}  // namespace

std::optional<FixReport> parse_gga(std::string_view sentence) {
    constexpr std::size_t kFields = 15;
    constexpr double kLeastSatellites = 4;
    const std::vector<std::string_view> fields = checked_fields(sentence);
    // The first two letters name the constellation.
    if (fields.size() < kFields || fields[0].size() != 5 || !fields[0].ends_with("GGA") ||
        fields[10] != "M" || fields[12] != "M") {
        return std::nullopt;
    }
    const FixReport report{{.latitude_deg = degrees_in(fields[2], fields[3], "NS"),
                            .longitude_deg = degrees_in(fields[4], fields[5], "EW"),
                            // The two fields are the antenna's height over the sea, and the sea's
                            // over the ellipsoid.
                            .height_m = decimal_in(fields[9]) + decimal_in(fields[11]),
                            .error_m = kErrorPerHdop_m * decimal_in(fields[8])},
                           time_of_day_in(fields[1])};
    const Fix& fix = report.fix;
    const bool measured = fields[6].size() == 1 && fields[6] >= "1" && fields[6] <= "5";
    const bool sound = std::abs(fix.latitude_deg) <= 90.0 && std::abs(fix.longitude_deg) <= 180.0 &&
                       std::isfinite(fix.height_m + report.time_s) && fix.error_m > 0.0;
    return measured && sound && decimal_in(fields[7]) >= kLeastSatellites ? std::optional(report)
                                                                          : std::nullopt;
}

std::unique_ptr<FixSource> nmea_fixes(ReadGga read_gga, bool may_block) {
    if (may_block) {
        return std::make_unique<BlockingSensor>(std::move(read_gga));
    }
    return std::make_unique<PromptSensor>(std::move(read_gga));
}

}  // namespace securend::controller
