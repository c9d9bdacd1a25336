// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/line_reader.h"
#include "controller/experiment/experiment.h"

/// What a replay reads in a run's folder, beside the samples. All that reads throws InputError.
namespace securend::recording {

inline constexpr const char* kExchangesFile = "exchanges.jsonl";

/// What samples cannot show of one node's part in an exchange. Places count the samples that its
/// radio had delivered.
struct Part {
    std::optional<protocol::Task> task;
    std::uint64_t first_sample = 0;
    /// Where a verifier was done.
    std::optional<std::uint64_t> concluded_sample;
    std::uint64_t end_sample = 0;
    /// Their reasons, the first first.
    std::vector<std::string> faults;
    /// With the times at the antenna.
    std::vector<Transmission> sent;
    /// What the node's receiver gave when it was last asked.
    std::optional<controller::Fix> fix;
};

/// By node, in the scenario's order.
using Exchange = std::vector<Part>;

std::string to_json_line(const Exchange& exchange);

/// Nothing at the end, or at a last line that was cut.
std::optional<Exchange> next_exchange(LineReader& lines, std::size_t nodes);

struct RunRecord {
    /// Round, verifier and peer.
    using DecisionKey = std::tuple<std::uint64_t, std::string, std::string>;

    controller::ReplayedRun replayed;
    /// By node. Empty if the run did not get to write them.
    std::map<std::string, protocol::NodeCounters> counters;
    std::map<DecisionKey, std::string> reasons;
};

RunRecord read_run_record(const std::filesystem::path& folder);

}  // namespace securend::recording
