// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/testbed.h"

#include <atomic>
#include <functional>
#include <set>

namespace securend::controller {

/// The schedule runs rounds on a testbed, one exchange at a time, so that no two collide.
///
/// It sees both ends of an exchange, and so it voids a decision whose peer's radio had a fault. It
/// never turns anything into an accept.
class Schedule {
public:
    /// A pair holds the indexes of a verifier and of its peer.
    using Pair = std::pair<std::size_t, std::size_t>;

    struct Hooks {
        std::function<void(std::size_t node, const protocol::NodeOutput&)> on_output =
            [](std::size_t, const protocol::NodeOutput&) {};
        std::function<void(const protocol::Decision&)> on_decision;
        /// Renews a node's location before the exchanges of a decision. Gives the elapsed time up
        /// to which its error holds, or nothing if it left the settings alone.
        std::function<std::optional<double>(std::size_t node, protocol::NodeSettings&)> locate =
            [](std::size_t, protocol::NodeSettings&) { return std::nullopt; };
        std::function<void(std::size_t hop)> on_hop = [](std::size_t) {};
    };

    Schedule(Testbed& testbed, Hooks hooks, const std::atomic<bool>& stop);

    /// `settings` has one entry for each station. `clock_error_m` is how far two synchronised
    /// clocks may disagree.
    void configure(std::vector<protocol::NodeSettings> settings, double clock_error_m);

    /// Leaves out the challenges between all other pairs.
    void restrict_to(std::set<Pair> pairs) { only_pairs_ = std::move(pairs); }

    /// Returns false if the round was stopped before its end.
    bool run_round(std::uint64_t round);

private:
    bool run_challenges(std::uint64_t round);
    bool run_beacons(std::uint64_t round);
    bool run_group(std::uint64_t round);
    bool run_exchange(const std::vector<std::pair<std::size_t, protocol::Task>>& tasks);
    std::map<std::size_t, double> locate(const std::set<std::size_t>& parties);
    void tune(const std::set<std::size_t>& parties, std::size_t hop);
    /// Every task ends in exactly one decision, whatever became of its node.
    void decide_for_lost_nodes(const std::vector<std::pair<std::size_t, protocol::Task>>& tasks);
    bool run_until_idle();
    void collect();
    std::vector<protocol::Decision> take_vetted_decisions();
    void void_if_clocks_disagree(protocol::Decision& one, protocol::Decision& reverse) const;
    void publish(const protocol::Decision& decision);
    std::size_t index_of(const std::string& name) const;
    const protocol::Policy& policy() const { return settings_.front().policy; }

    Testbed& testbed_;
    Hooks hooks_;
    const std::atomic<bool>& stop_;
    std::vector<protocol::NodeSettings> settings_;
    double clock_error_m_ = 0.0;
    std::set<Pair> only_pairs_;

    std::vector<protocol::Decision> decisions_;
    /// For each node, this is its first fault in the exchanges of the decisions at hand.
    std::map<std::string, std::string> faults_;
    std::set<std::string> delay_changed_;
    std::set<std::pair<std::size_t, std::string>> passed_on_;
};

}  // namespace securend::controller
