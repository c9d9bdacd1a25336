// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"

/// The doctor checks that a scenario's radios are fit for a run. It sees what a real radio shows,
/// and nothing of a virtual air.
namespace securend::doctor {

enum class Status { ok, problem, skipped };

struct Finding {
    /// The check is one of device, lock, pps, rate, clipping, signal, passband, reply-delay,
    /// calibration, loopback and clocks.
    std::string check;
    /// The subject names one radio or two. It is empty if the finding concerns the whole bench.
    std::string subject;
    Status status = Status::ok;
    std::string text;
    /// The remedy says what to do. Every problem has one, and other findings may.
    std::string remedy;
    /// The figures repeat the numbers in the text, under names that carry their units.
    std::map<std::string, double> figures;
};

/// Runs every check. A radio that fails to come up is left out, or put on its own clock, and the
/// rest go on. `rounds` replaces the usual number of rounds in each trial. The findings are
/// incomplete if `stop` was set.
std::vector<Finding> examine(const scenario::Scenario& scenario,
                             const controller::OpenTappedTestbed& open,
                             const controller::Progress& progress, const std::atomic<bool>& stop,
                             std::optional<std::size_t> rounds = std::nullopt);

}  // namespace securend::doctor
