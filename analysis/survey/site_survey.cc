// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/survey/site_survey.h"

#include "controller/experiment/radio_calibrator.h"
#include "controller/guarantee/guarantee.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::survey {
namespace {

namespace fs = std::filesystem;
using calibration::percent;
using calibration::RadioCalibration;

/// Quartiles say little about fewer placements than this.
constexpr std::size_t kLeastForQuartiles = 5;

calibration::SurveyedSpectrum spectrum_of(const RadioCalibration& bench,
                                          const scenario::Scenario& scenario) {
    const calibration::RadioSetting& radio = bench.radios.front().setting;
    return {radio.sample_rate_hz, radio.center_freq_hz, scenario.radio.hop_span_hz.value_or(0.0)};
}

/// Coordinates can recur in another room, so a placement counts as a repeat only if it also reads
/// the same.
bool is_repeat(const Placement& one, const Placement& other) {
    constexpr double kSamePlace_m = 0.01;
    constexpr double kSameError_m = 0.05;
    return protocol::distance_between(one.positions_m[0], other.positions_m[0]) < kSamePlace_m &&
           protocol::distance_between(one.positions_m[1], other.positions_m[1]) < kSamePlace_m &&
           one.channel == other.channel &&
           std::abs(one.median_error_m() - other.median_error_m()) < kSameError_m;
}

calibration::RangingLog log_of(const std::vector<Placement>& placements) {
    calibration::RangingLog log{.true_span_m = {HUGE_VAL, 0.0}};
    for (const Placement& placement : placements) {
        log.errors_m.push_back(placement.errors_m);
        log.names.push_back(placement.name);
        log.mean_true_m.push_back(placement.true_m);
        log.true_span_m = {std::min(log.true_span_m.low, placement.true_m),
                           std::max(log.true_span_m.high, placement.true_m)};
    }
    return log;
}

/// Gives the placements' median errors at a quarter, a half and three quarters of their order.
std::array<double, 3> quartiles_m(const std::vector<Placement>& placements) {
    std::vector<double> medians_m(placements.size());
    std::ranges::transform(placements, medians_m.begin(), &Placement::median_error_m);
    std::ranges::sort(medians_m);
    const std::size_t last = medians_m.size() - 1;
    return {medians_m[last / 4], medians_m[last / 2], medians_m[3 * last / 4]};
}

/// With hopping, most placements read almost right, and a few with a faint first path read up to
/// one resolution cell long. A small survey can miss those, and its errors give no hint of them.
void allow_for_unresolved_paths(double resolution_m, calibration::SiteCalibration& site) {
    if (site.long_m < resolution_m) {
        site.notes.push_back(fmt::format(
            "These placements need a long side of {:.2f} m, and were validated with that. Until "
            "there are enough of them, it is widened to the {:.2f} m that the span resolves.",
            site.long_m, resolution_m));
        site.long_m = resolution_m;
    }
}

}  // namespace

std::vector<fs::path> runs_in(const fs::path& folder) {
    std::vector<fs::path> runs;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
        if (!entry.path().filename().string().starts_with('.') &&
            fs::exists(entry.path() / "run.json", ignored)) {
            runs.push_back(entry.path());
        }
    }
    std::ranges::sort(runs);
    return runs;
}

void SiteSurvey::add(const fs::path& folder) {
    std::error_code ignored;
    const std::vector<fs::path> runs =
        fs::exists(folder / "run.json", ignored) ? std::vector{folder} : runs_in(folder);
    if (runs.empty()) {
        throw InputError(folder.string(), 0, "is neither a run's folder nor a folder of runs");
    }
    for (const fs::path& run : runs) {
        add_run(run);
    }
}

void SiteSurvey::add_run(const fs::path& folder) {
    SurveyedRun run = read_surveyed_run(folder, goal_.longest_error_m);
    if (bench_) {
        const std::vector<std::string> found = differences(
            spectrum_of(*bench_, scenario_), spectrum_of(run.calibration, run.scenario));
        if (!found.empty()) {
            throw InputError(folder.string(), 0,
                             "cannot be pooled with the runs before it: " + found.front());
        }
    }
    std::ranges::move(run.left_out, std::back_inserter(left_out_));
    if (run.placements.empty()) {
        return;
    }
    for (const calibration::CalibratedRadio& radio : run.calibration.radios) {
        pools_other_radios_ |= bench_ && bench_->find(radio.setting.serial) == nullptr;
    }
    if (const std::string doubt = controller::doubt_about(run.calibration);
        !doubt.empty() && doubts_.empty()) {
        doubts_.push_back(
            fmt::format("In the surveyed run {}, {}.", folder.filename().string(), doubt));
    }
    exchanges_per_decision_ =
        std::max(exchanges_per_decision_, run.scenario.policy().exchanges_per_decision);
    bench_ = std::move(run.calibration);
    scenario_ = std::move(run.scenario);
    for (Placement& placement : run.placements) {
        add_placement(std::move(placement));
    }
}

void SiteSurvey::add_placement(Placement placement) {
    const auto earlier = std::ranges::find_if(
        placements_, [&](const Placement& other) { return is_repeat(placement, other); });
    if (earlier == placements_.end()) {
        placements_.push_back(std::move(placement));
    } else {
        std::ranges::copy(placement.errors_m, std::back_inserter(earlier->errors_m));
        ++repeats_;
    }
}

bool SiteSurvey::has_enough() const {
    return placements_.size() >= calibration::placements_needed(goal_.false_reject);
}

std::string SiteSurvey::progress() const {
    const std::size_t count = placements_.size();
    const std::string rate = percent(goal_.false_reject);
    if (has_enough()) {
        return fmt::format("{} placements are enough for {} false rejects.", count, rate);
    }
    const double supported = calibration::false_reject_supported_by(count);
    return fmt::format("{} of the {} placements that {} false rejects take{}.", count,
                       calibration::placements_needed(goal_.false_reject), rate,
                       supported <= 0.5 ? "; they support " + percent(supported) : "");
}

double SiteSurvey::sample_m() const {
    return scenario_.policy().propagation_speed_m_s / bench_->radios.front().setting.sample_rate_hz;
}

void SiteSurvey::comment_on(calibration::SiteCalibration& site) const {
    std::ranges::copy(left_out_, std::back_inserter(site.warnings));
    const auto [low_m, middle_m, high_m] = quartiles_m(placements_);
    // This is Tukey's fence for far outliers. It stays clear of the errors that any room can cause,
    // which hopping makes smaller.
    const double clearance_m = scenario_.radio.hop_span_hz ? sample_m() / 8 : sample_m() / 2;
    const double fence_m = std::max(high_m + 3 * (high_m - low_m), middle_m + clearance_m);
    for (const Placement& placement : placements_) {
        const double error_m = placement.median_error_m();
        if (placements_.size() >= kLeastForQuartiles && error_m > fence_m) {
            site.warnings.push_back(fmt::format(
                "{} reads {:.2f} m long, far beyond the others, and was kept. A blocked path can "
                "do that, and so can a wrong position or a relay. If in doubt, survey without it.",
                placement.name, error_m));
        } else if (error_m < -controller::kRoomAllowanceSamples * sample_m()) {
            site.warnings.push_back(fmt::format(
                "{} reads {:.2f} m short, which is more than multipath explains. It was kept, and "
                "widens the blind spot by as much. Check its positions.",
                placement.name, -error_m));
        }
    }
    const Placement& latest =
        *std::ranges::max_element(placements_, {}, &Placement::median_error_m);
    site.notes.push_back(
        fmt::format("The placements' median error is {:+.2f} m. The longest is {}, with {:+.2f} m.",
                    middle_m, latest.name, latest.median_error_m()));
    if (repeats_ > 0) {
        site.notes.push_back(fmt::format(
            "Measurements that repeat an earlier placement were joined with it: {} in all.",
            repeats_));
    }
    if (pools_other_radios_) {
        site.notes.emplace_back(
            "The runs used different radios. All their errors are pooled, and the delays are those "
            "of the last run's radios.");
    }
}

RadioCalibration SiteSurvey::calibration() const {
    if (placements_.empty()) {
        throw InputError("the runs hold no placement that a survey can use" +
                         (left_out_.empty() ? "" : ". " + left_out_.front()));
    }
    // The fit's own figure for a caught relay is not kept: it has the relay share the room's
    // lateness. with_site asks the guarantee instead.
    calibration::SiteCalibration site = site_of(calibrate_from_log(
        log_of(placements_), goal_.false_reject, goal_.catch_probability, calibration::Sides::own));
    site.spectrum = spectrum_of(*bench_, scenario_);
    comment_on(site);
    if (!has_enough() && scenario_.radio.hop_span_hz) {
        allow_for_unresolved_paths(
            scenario_.policy().propagation_speed_m_s / *scenario_.radio.hop_span_hz, site);
    }

    RadioCalibration result = *bench_;
    // The bench's errors hold only for the catch probability that it was fitted for, or less.
    result.catch_probability = std::min(result.catch_probability, goal_.catch_probability);
    result.exchanges_per_decision =
        std::max(result.exchanges_per_decision, exchanges_per_decision_);
    if (controller::doubt_about(result).empty()) {
        result.warnings = doubts_;
    }
    const double bench_m =
        result.methods.at(controller::method_name(scenario_.policy().method())).tolerance_m;
    if (const double high_m = quartiles_m(placements_)[2];
        placements_.size() >= kLeastForQuartiles && high_m < -bench_m - sample_m() / 50) {
        result.warnings.push_back(fmt::format(
            "Three quarters of the placements read over {:.2f} m short, so the bench's delays are "
            "too long. Rooms read long. Calibrate the radios again, on a cable or in the open.",
            -high_m));
    }
    return controller::with_site(std::move(result), std::move(site), scenario_);
}

}  // namespace securend::survey
