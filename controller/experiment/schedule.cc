// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/schedule.h"

#include <algorithm>
#include <utility>

namespace securend::controller {

using protocol::Decision;
using protocol::Task;

Schedule::Schedule(Testbed& testbed, Hooks hooks, const std::atomic<bool>& stop)
    : testbed_(testbed), hooks_(std::move(hooks)), stop_(stop) {}

void Schedule::configure(std::vector<protocol::NodeSettings> settings, double clock_error_m) {
    settings_ = std::move(settings);
    clock_error_m_ = clock_error_m;
    for (std::size_t i = 0; i < settings_.size(); ++i) {
        testbed_.stations()[i]->configure(settings_[i]);
    }
}

bool Schedule::run_round(std::uint64_t round) {
    testbed_.begin_round(round);
    if (policy().group_slot_s) {
        return run_group(round);
    }
    return policy().kind->exchange == protocol::Exchange::beacon ? run_beacons(round)
                                                                 : run_challenges(round);
}

bool Schedule::run_challenges(std::uint64_t round) {
    for (std::size_t verifier = 0; verifier < settings_.size(); ++verifier) {
        for (std::size_t peer = 0; peer < settings_.size(); ++peer) {
            if (peer == verifier ||
                !(only_pairs_.empty() || only_pairs_.contains({verifier, peer}))) {
                continue;
            }
            if (!run_exchange({{verifier, {Task::Action::verify, round, settings_[peer].name}}})) {
                return false;
            }
            for (const Decision& decision : take_vetted_decisions()) {
                publish(decision);
            }
        }
    }
    return true;
}

bool Schedule::run_beacons(std::uint64_t round) {
    // Decisions wait for the round's end: only then has every radio heard its own echo, and each
    // pair been timed in both directions.
    std::map<Pair, Decision> held;
    delay_changed_.clear();
    for (std::size_t sender = 0; sender < settings_.size(); ++sender) {
        std::vector<std::pair<std::size_t, Task>> tasks;
        for (std::size_t node = 0; node < settings_.size(); ++node) {
            const auto action = node == sender ? Task::Action::send_beacon : Task::Action::verify;
            tasks.emplace_back(node, Task{action, round, settings_[sender].name});
        }
        if (!run_exchange(tasks)) {
            return false;
        }
        for (Decision& decision : take_vetted_decisions()) {
            const Pair pair{index_of(decision.verifier), sender};
            held[pair] = std::move(decision);
        }
    }
    for (auto& [pair, decision] : held) {
        if (delay_changed_.contains(decision.verifier)) {
            decision = decision.voided(protocol::reason::kDelayChanged);
        }
    }
    for (auto& [pair, decision] : held) {
        void_if_clocks_disagree(decision, held.at({pair.second, pair.first}));
        publish(decision);
    }
    return true;
}

bool Schedule::run_group(std::uint64_t round) {
    // The nodes take turns to open, so that no single radio is needed in every round. The opener is
    // told last, so that the others are listening by then.
    const std::size_t opener = (round - 1) % settings_.size();
    std::vector<std::pair<std::size_t, Task>> tasks;
    for (std::size_t i = 1; i <= settings_.size(); ++i) {
        tasks.emplace_back((opener + i) % settings_.size(),
                           Task{Task::Action::join_group, round, settings_[opener].name});
    }
    if (!run_exchange(tasks)) {
        return false;
    }
    std::vector<std::vector<Decision>> by_verifier(settings_.size());
    for (Decision& decision : take_vetted_decisions()) {
        by_verifier[index_of(decision.verifier)].push_back(std::move(decision));
    }
    for (const std::vector<Decision>& decisions : by_verifier) {
        for (const Decision& decision : decisions) {
            publish(decision);
        }
    }
    return true;
}

bool Schedule::run_exchange(const std::vector<std::pair<std::size_t, Task>>& tasks) {
    std::set<std::size_t> parties;
    for (const auto& [node, task] : tasks) {
        parties.insert({node, index_of(task.peer)});
    }
    std::map<std::size_t, double> located_until_s;
    for (std::size_t i = 0; i < policy().exchanges_per_decision; ++i) {
        passed_on_.clear();
        // A fault between two exchanges touches neither, so it is forgotten.
        const auto faults_so_far = faults_;
        testbed_.recover();
        collect();
        faults_ = faults_so_far;
        if (i == 0) {
            located_until_s = locate(parties);
        }
        if (settings_.front().hopping) {
            tune(parties, i);
        }
        for (const auto& [node, task] : tasks) {
            testbed_.stations()[node]->assign(task);
        }
        if (!run_until_idle()) {
            return false;
        }
    }
    decide_for_lost_nodes(tasks);
    for (const auto& [node, until_s] : located_until_s) {
        if (settings_[node].policy.kind->signs_location && testbed_.elapsed_s() > until_s) {
            const std::string reason(protocol::reason::kNoLocation);
            faults_.emplace(settings_[node].name, reason);
            hooks_.on_output(node, {.faults = {reason}});
        }
    }
    return true;
}

std::map<std::size_t, double> Schedule::locate(const std::set<std::size_t>& parties) {
    std::map<std::size_t, double> located_until_s;
    for (const std::size_t node : parties) {
        if (const std::optional<double> until_s = hooks_.locate(node, settings_[node])) {
            located_until_s[node] = *until_s;
            testbed_.stations()[node]->configure(settings_[node]);
        }
    }
    return located_until_s;
}

void Schedule::tune(const std::set<std::size_t>& parties, std::size_t hop) {
    std::vector<Retune> retunes;
    retunes.reserve(parties.size());
    for (const std::size_t node : parties) {
        retunes.push_back({node, settings_[node].hopping->hops.at(hop)});
    }
    testbed_.tune(retunes);
    hooks_.on_hop(hop);
}

void Schedule::decide_for_lost_nodes(const std::vector<std::pair<std::size_t, Task>>& tasks) {
    for (const auto& [node, task] : tasks) {
        const protocol::NodeSettings& verifier = settings_[node];
        const std::vector<std::string> peers = task.peers_to_verify(verifier);
        if (std::ranges::count(decisions_, verifier.name, &Decision::verifier) ==
            std::ssize(peers)) {
            continue;
        }
        std::erase_if(decisions_, [&](const auto& one) { return one.verifier == verifier.name; });
        for (const std::string& peer : peers) {
            decisions_.push_back({task.round, std::string(verifier.policy.kind->name),
                                  verifier.name, peer, protocol::Verdict::no_result,
                                  std::string(protocol::reason::kHostLost)});
        }
    }
}

bool Schedule::run_until_idle() {
    do {
        if (stop_) {
            return false;
        }
        testbed_.step();
        collect();
    } while (!std::ranges::all_of(testbed_.stations(), &Station::idle));
    // A node's own thread may have finished the exchange since the last collection.
    collect();
    return true;
}

void Schedule::collect() {
    for (std::size_t node = 0; node < settings_.size(); ++node) {
        protocol::NodeOutput output = testbed_.stations()[node]->take_output();
        for (const std::string& fault : output.faults) {
            faults_.emplace(settings_[node].name, fault);
            if (fault == protocol::reason::kDelayChanged) {
                delay_changed_.insert(settings_[node].name);
            }
        }
        // A lasting fault is reported at every collection, and is passed on once in an exchange.
        std::erase_if(output.faults, [&](const std::string& fault) {
            return !passed_on_.emplace(node, fault).second;
        });
        hooks_.on_output(node, output);
        std::ranges::move(output.decisions, std::back_inserter(decisions_));
    }
}

std::vector<Decision> Schedule::take_vetted_decisions() {
    const auto faults = std::exchange(faults_, {});
    for (Decision& decision : decisions_) {
        const auto fault =
            faults.find(faults.contains(decision.verifier) ? decision.verifier : decision.peer);
        if (fault != faults.end()) {
            decision = decision.voided(fault->second);
        }
    }
    return std::exchange(decisions_, {});
}

void Schedule::void_if_clocks_disagree(Decision& one, Decision& reverse) const {
    const protocol::NodeSettings& verifier = settings_[index_of(one.verifier)];
    const protocol::NodeSettings& peer = settings_[index_of(one.peer)];
    if (!one.distance_m || !reverse.distance_m || !verifier.delays) {
        return;
    }
    // No outsider can shorten a distance. One direction short, and the other long by at least as
    // much, is the mark of a clock offset.
    // Where the locations are in doubt, or missing, the nodes count as near as they may be.
    const double apart_m =
        verifier.location && peer.location
            ? std::max(0.0, protocol::distance_between(*verifier.location, *peer.location) -
                                verifier.location_error_m - peer.location_error_m)
            : 0.0;
    const double shortfall_m = apart_m - std::min(*one.distance_m, *reverse.distance_m);
    const double excess_m = std::max(*one.distance_m, *reverse.distance_m) - apart_m;
    if (shortfall_m > clock_error_m_ &&
        excess_m > std::max(shortfall_m - clock_error_m_, shortfall_m / 2)) {
        one = one.voided(protocol::reason::kClocksDisagree);
        reverse = reverse.voided(protocol::reason::kClocksDisagree);
    }
}

void Schedule::publish(const Decision& decision) {
    testbed_.stations()[index_of(decision.verifier)]->commit(decision);
    hooks_.on_decision(decision);
}

std::size_t Schedule::index_of(const std::string& name) const {
    return static_cast<std::size_t>(
        std::ranges::find(settings_, name, &protocol::NodeSettings::name) - settings_.begin());
}

}  // namespace securend::controller
