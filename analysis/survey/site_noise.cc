// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/survey/site_noise.h"

#include "controller/testbed/stream_summary.h"
#include "phy/site_noise.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::controller {
namespace {

/// Throws std::invalid_argument, with a cause that follows the source's name.
calibration::NoiseCalibration fit(const std::string& source, phy::SampleSpan noise,
                                  double wanted_rate) {
    const phy::FalseAlarmFit found = phy::fit_false_alarms(noise, wanted_rate);
    if (!found.reached) {
        throw std::invalid_argument(
            fmt::format("even the strictest setting finds {} frames in it, so it is not noise "
                        "alone; switch off "
                        "the other nodes",
                        found.false_alarms));
    }
    return {source,
            noise.size(),
            wanted_rate,
            found.setting,
            found.false_alarms,
            found.proven_rate,
            found.extrapolated};
}

}  // namespace

std::vector<calibration::NoiseCalibration> listen_to_site(const scenario::Scenario& scenario,
                                                          const OpenTappedTestbed& open,
                                                          double duration_s, double wanted_rate,
                                                          const Progress& progress,
                                                          const std::atomic<bool>& stop) {
    const double wanted_samples =
        std::max<double>(phy::kMinSiteNoiseSamples, duration_s * scenario.radio.sample_rate_hz);
    const auto count = static_cast<std::size_t>(std::min(
        wanted_samples,
        static_cast<double>(kMostNoiseSamples) / static_cast<double>(scenario.nodes.size())));
    std::map<std::string, std::shared_ptr<FirstSamples>> keepers;
    for (const scenario::Node& node : scenario.nodes) {
        keepers[node.name] = std::make_shared<FirstSamples>(count);
    }
    progress("opening the radios", 0.0);
    std::unique_ptr<Testbed> testbed =
        open(scenario, Purpose::calibration, [&](const std::string& name, const auto& /*setting*/) {
            return keepers.contains(name) ? keepers.at(name) : nullptr;
        });
    const double deadline_s = testbed->elapsed_s() + 2.0 +
                              4.0 * static_cast<double>(count) / scenario.radio.sample_rate_hz;
    for (const auto& [name, keeper] : keepers) {
        for (; keeper->share_done() < 1.0; testbed->step()) {
            if (stop) {
                return {};
            }
            if (testbed->elapsed_s() > deadline_s) {
                throw std::runtime_error("the radio of " + name + " stopped delivering samples");
            }
            progress("listening to the site's noise", keeper->share_done());
        }
    }
    testbed.reset();

    std::vector<calibration::NoiseCalibration> fits;
    for (const scenario::Node& node : scenario.nodes) {
        progress("fitting the detector's threshold",
                 static_cast<double>(fits.size()) / static_cast<double>(keepers.size()));
        try {
            fits.push_back(fit(node.name, keepers.at(node.name)->samples(), wanted_rate));
        } catch (const std::invalid_argument& error) {
            throw std::runtime_error(
                fmt::format("cannot use the noise at {}: {}", node.name, error.what()));
        }
    }
    return fits;
}

calibration::NoiseCalibration fit_recorded_noise(recording::RecordingReader& recording,
                                                 const std::string& name, double wanted_rate) {
    try {
        return fit(
            name,
            recording.read(0, std::min<std::uint64_t>(recording.samples(), kMostNoiseSamples)),
            wanted_rate);
    } catch (const std::invalid_argument& error) {
        throw InputError(name, 0, error.what());
    }
}

}  // namespace securend::controller
