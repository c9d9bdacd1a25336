// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/experiment/schedule.h"

namespace securend::doctor {

using Pair = controller::Schedule::Pair;

/// A link reading holds what one verifier got from one peer.
struct LinkReading {
    std::size_t tried = 0;
    /// This counts the exchanges that failed with no radio at fault.
    std::size_t lost = 0;
    /// This counts the lost exchanges in which the peer sent something.
    std::size_t lost_after_answer = 0;
    std::vector<double> snr_db;
    /// These times of flight still include the radios' own delays.
    std::vector<double> tof_ns;
    /// These are the frequency responses of the peer's frames, as the verifier heard them.
    std::vector<FrequencyResponse> responses;
};

struct Trial {
    double reply_delay_ms = 0.0;
    std::map<Pair, LinkReading> links;
    /// This counts the bursts that reached their radio late, or that underflowed.
    std::size_t late = 0;
    std::size_t sent = 0;
};

/// A node reading holds the faults and echoes of one node, over all trials.
struct NodeReading {
    std::set<std::string, std::less<>> faults;
    std::vector<double> echoes_ns;
};

/// Trials are exchanges between uncalibrated nodes, which measure ranges but accept none.
class Trials {
public:
    Trials(const scenario::Scenario& bench, controller::Testbed& testbed,
           const std::atomic<bool>& stop);

    /// Runs one trial. Only `pairs` exchange challenges, or all pairs if it is empty.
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
    /// These nodes have sent a frame since the last decision.
    std::set<std::size_t> senders_;
    std::vector<NodeReading> nodes_;
};

}  // namespace securend::doctor
