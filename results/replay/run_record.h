// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/line_reader.h"
#include "controller/experiment/experiment.h"

/// A replay needs these records of a run's folder, beside the samples. The readers throw
/// InputError.
namespace securend::recording {

inline constexpr const char* kExchangesFile = "exchanges.jsonl";

/// A part holds what the samples cannot show of one node in one exchange. Its places count the
/// samples that the node's radio had delivered.
struct Part {
    std::optional<protocol::Task> task;
    std::uint64_t first_sample = 0;
    /// A verifier had its outcome at this sample.
    std::optional<std::uint64_t> concluded_sample;
    std::uint64_t end_sample = 0;
    /// The faults are listed by their reasons, in the order in which they occurred.
    std::vector<std::string> faults;
    /// The times of these frames are those at the antenna.
    std::vector<Transmission> sent;
    /// The node's GPS receiver gave this fix when it was last asked.
    std::optional<controller::Fix> fix;
};

/// An exchange has a part for each node, in the scenario's order.
using Exchange = std::vector<Part>;

std::string to_json_line(const Exchange& exchange);

/// Gives nothing at the end of the file, or at a last line that was cut short.
std::optional<Exchange> next_exchange(LineReader& lines, std::size_t nodes);

struct RunRecord {
    /// A decision is known by its round, verifier and peer.
    using DecisionKey = std::tuple<std::uint64_t, std::string, std::string>;

    controller::ReplayedRun replayed;
    /// Each node's counters are listed under its name. There are none if the run was killed.
    std::map<std::string, protocol::NodeCounters> counters;
    std::map<DecisionKey, std::string> reasons;
    /// These two let a replay of virtual radios keep the run's true time.
    std::vector<controller::ClockTruth> truth;
    std::map<std::uint64_t, double> starts_s;
    /// A node's own key is known only if the others trusted it.
    controller::TrustedKeys own_keys;
};

RunRecord read_run_record(const std::filesystem::path& folder);

}  // namespace securend::recording
