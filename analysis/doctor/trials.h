// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/experiment/schedule.h"

namespace securend::doctor {

using Pair = controller::Schedule::Pair;

/// What one verifier got from one peer.
struct LinkReading {
    std::size_t tried = 0;
    /// Exchanges that failed with no radio at fault.
    std::size_t lost = 0;
    /// Those of them in which the peer sent something.
    std::size_t lost_after_answer = 0;
    std::vector<double> snr_db;
    /// With the radios' own delays still in it.
    std::vector<double> tof_ns;
    /// These are of the peer's frames, as the verifier heard them.
    std::vector<FrequencyResponse> responses;
};

struct Trial {
    double reply_delay_ms = 0.0;
    std::map<Pair, LinkReading> links;
    /// Bursts that reached their radio late, or ran dry.
    std::size_t late = 0;
    std::size_t sent = 0;
};

/// What a node showed over all trials.
struct NodeReading {
    std::set<std::string, std::less<>> faults;
    std::vector<double> echoes_ns;
};

/// Runs exchanges between uncalibrated nodes, which measure and accept nothing.
class Trials {
public:
    Trials(const scenario::Scenario& bench, controller::Testbed& testbed,
           const std::atomic<bool>& stop);

    /// `pairs` limits challenges, and may be empty for all.
    Trial run(const std::string& protocol, double reply_delay_ms, std::size_t rounds,
              const std::set<Pair>& pairs = {});

    /// Has the nodes time frames from now on as they would with this calibration, if it has their
    /// radios. The echoes so far are forgotten, since they were timed otherwise.
    void use_responses(const calibration::RadioCalibration& calibration);

    const std::vector<NodeReading>& nodes() const { return nodes_; }

private:
    void note_output(std::size_t node, const protocol::NodeOutput& output);
    void note_decision(const protocol::Decision& decision);

    const scenario::Scenario& bench_;
    controller::Testbed& testbed_;
    controller::Schedule schedule_;
    std::map<std::string, std::size_t> indexes_;
    std::uint64_t round_ = 0;
    Trial trial_;
    std::vector<std::vector<FrequencyResponse>> responses_;
    /// Since the last decision.
    std::set<std::size_t> senders_;
    std::vector<NodeReading> nodes_;
};

}  // namespace securend::doctor
