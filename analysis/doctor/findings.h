// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/doctor/doctor.h"
#include "analysis/doctor/trials.h"
#include "controller/testbed/stream_summary.h"

/// These functions turn readings into findings, and so hold the doctor's limits and its words.
namespace securend::doctor {

using controller::StreamReading;

/// The kind of radios decides what a reading says about the host. An air in lock-step waits for the
/// host. The virtual radios of a rehearsal follow the wall clock, but may run slower than it.
enum class Radios { real, lock_step, rehearsed };

Finding judge_device(const std::string& radio, const calibration::RadioSetting& setting,
                     double wanted_rate_hz, const NodeReading& node, Radios kind);

Finding judge_lock(const std::string& radio, const calibration::RadioSetting& setting,
                   const NodeReading& node);

Finding judge_rate(const std::string& radio, double sample_rate_hz, const StreamReading& stream,
                   double duration_s, Radios kind);

Finding judge_clipping(const std::string& radio, const StreamReading& stream);

Finding judge_signal(const std::string& verifier, const std::string& peer, const LinkReading& link);

/// The first trial is at the scenario's own Δ.
Finding judge_reply_delay(const std::vector<Trial>& trials, Radios kind);

/// Compares the delay of a node's own leakage with `delays`, which are those of a calibration that
/// fits, if there is one.
Finding judge_loopback(const std::string& radio, const NodeReading& node,
                       const std::optional<protocol::RadioDelays>& delays);

/// Finds the offset between two clocks from beacons in both directions. `at_one` is what `one` read
/// of the beacons of `other`.
Finding judge_clocks(const protocol::NodeSettings& one, const protocol::NodeSettings& other,
                     const LinkReading& at_one, const LinkReading& at_other, double limit_ns);

}  // namespace securend::doctor
