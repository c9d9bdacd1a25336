// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/doctor/doctor.h"
#include "analysis/doctor/trials.h"
#include "controller/testbed/stream_summary.h"

/// From readings to findings: the limits, and the words.
namespace securend::doctor {

using controller::StreamReading;

Finding judge_device(const std::string& radio, const calibration::RadioSetting& setting,
                     const scenario::Scenario& scenario, const NodeReading& node);

Finding judge_lock(const std::string& radio, const calibration::RadioSetting& setting,
                   const NodeReading& node);

Finding judge_rate(const std::string& radio, double sample_rate_hz, const StreamReading& stream,
                   double duration_s, bool is_virtual);

Finding judge_clipping(const std::string& radio, const StreamReading& stream);

Finding judge_signal(const std::string& verifier, const std::string& peer, const LinkReading& link);

/// The first trial is at the scenario's own Δ.
Finding judge_reply_delay(const std::vector<Trial>& trials, bool is_virtual);

/// `delays` are the calibrated ones, if any fit.
Finding judge_loopback(const std::string& radio, const NodeReading& node,
                       const std::optional<protocol::RadioDelays>& delays);

/// `at_one` is what `one` read of the beacons of `other`.
Finding judge_clocks(const protocol::NodeSettings& one, const protocol::NodeSettings& other,
                     const LinkReading& at_one, const LinkReading& at_other, double limit_ns);

}  // namespace securend::doctor
