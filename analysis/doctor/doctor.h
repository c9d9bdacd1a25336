// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"

/// Checks that a scenario's radios are fit for a run. It sees what a real radio shows, and nothing
/// of a virtual air.
namespace securend::doctor {

enum class Status { ok, problem, skipped };

struct Finding {
    /// device, lock, pps, rate, clipping, signal, reply-delay, calibration, loopback or clocks.
    std::string check;
    /// A radio, two, or nothing for the whole bench.
    std::string subject;
    Status status = Status::ok;
    std::string text;
    /// Every problem has one.
    std::string remedy;
    /// The numbers in the text, by names that carry their units.
    std::map<std::string, double> figures;
};

/// A radio that fails to come up is left out, or put on its own clock, and the rest go on.
/// The findings are incomplete if `stop` was set.
std::vector<Finding> examine(const scenario::Scenario& scenario,
                             const controller::OpenTappedTestbed& open,
                             const controller::Progress& progress, const std::atomic<bool>& stop);

}  // namespace securend::doctor
