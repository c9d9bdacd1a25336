// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/guarantee/reshaping.h"

#include "controller/guarantee/first_copies.h"
#include "protocol/messages.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace securend::controller {
namespace {

using scenario::Scenario;
using NodePairs = std::set<std::pair<std::size_t, std::size_t>>;

void keep_first(std::string& kept, std::string text) {
    if (kept.empty()) {
        kept = std::move(text);
    }
}

void note_attacks(const Scenario& scenario, const ReshapingAllowance& allowance, Reshaping& found) {
    for (const scenario::Relay& relay : scenario.relays) {
        if (relay.enabled && relay.attack && !relay.attack->hops.empty() &&
            std::ranges::count(scenario.relays, true, &scenario::Relay::enabled) > 1) {
            keep_first(found.cause, relay.name + " can move its copy onto another relay's");
        }
        if (!relay.enabled || !relay.attack || !relay.attack->reshapes()) {
            continue;
        }
        const scenario::Attack& attack = *relay.attack;
        const std::string deed = fmt::format("{} {}", relay.name, attack.facts().deed);
        keep_first(found.cause, deed);
        if (attack.snr_db > allowance.snr_db || attack.boost_db > allowance.extra_power_db) {
            keep_first(
                found.excess,
                fmt::format("{} with {:g} dB of SNR and {:g} dB of extra power, and the "
                            "allowance holds only {}",
                            deed, attack.snr_db, attack.boost_db, assumptions_of(allowance)));
        }
    }
}

/// Real relays need not say which nodes they reach, so any two may reach the same one.
void note_unplaced_relays(const Scenario& scenario, Reshaping& found) {
    const auto is_unplaced = [](const scenario::Relay& relay) {
        return relay.enabled && std::ranges::any_of(relay.ends, [](const scenario::RelayEnd& end) {
                   return end.reaches.empty();
               });
    };
    if (std::ranges::any_of(scenario.relays, is_unplaced)) {
        found.if_links_change = true;
        if (std::ranges::count(scenario.relays, true, &scenario::Relay::enabled) > 1) {
            keep_first(found.cause, "the copies of several relays may add up to a filter");
        }
    }
}

/// Removes the taps files, which need not be read, and returns the directions that had one.
NodePairs take_multipath(Scenario& scenario) {
    NodePairs directions;
    for (scenario::Link& link : scenario.air.links) {
        const std::size_t from = scenario.node_index(link.from);
        const std::size_t to = scenario.node_index(link.to);
        if (link.taps_file) {
            directions.insert({from, to});
            directions.insert(link.both_ways ? std::pair(to, from) : std::pair(from, to));
        }
        link.taps_file.reset();
    }
    for (std::size_t from = 0; scenario.air.room && from < scenario.nodes.size(); ++from) {
        for (std::size_t to = 0; to < scenario.nodes.size(); ++to) {
            directions.insert({from, to});
        }
    }
    scenario.air.room.reset();
    return directions;
}

class CopySurvey {
public:
    CopySurvey(Scenario scenario, const ReshapingAllowance& allowance, Reshaping& found)
        : scenario_(std::move(scenario)),
          multipath_(take_multipath(scenario_)),
          beacons_(scenario_.policy().method() == protocol::Method::one_way),
          allowance_(allowance),
          found_(found) {}

    void look_at(std::string_view frame_type) {
        const Paths paths = first_copies(scenario_, frame_type);
        for (std::size_t from = 0; from < scenario_.nodes.size(); ++from) {
            for (std::size_t to = 0; to < scenario_.nodes.size(); ++to) {
                if (from != to) {
                    look_at(from, to, paths[from][to], paths[to][from].link_up);
                }
            }
        }
    }

private:
    void look_at(std::size_t from, std::size_t to, const Path& path, bool reverse_is_up) {
        // Time that is gained on a link that is up hides a relay on the way back.
        const bool is_bridged = !path.link_up || (!beacons_ && !reverse_is_up);
        if (!is_bridged && scenario_.is_virtual()) {
            return;
        }
        const std::string& sender = scenario_.nodes[from].name;
        const std::string& receiver = scenario_.nodes[to].name;
        // A real link that is not declared down may be down all the same.
        std::vector<Copy> copies = path.copies;
        std::erase_if(copies, [&](const Copy& copy) { return !copy.relayed && !is_bridged; });
        if (copies_merge(scenario_, copies)) {
            keep_first(found_.cause,
                       fmt::format("{} copies of {}'s frames add up to a filter at {}",
                                   copies.size(), sender, receiver));
            note_depth(copies, receiver);
        }
        const bool has_multipath = multipath_.contains({from, to});
        if (has_multipath && path.link_up && is_bridged) {
            keep_first(found_.cause, fmt::format("multipath filters {}'s frames on their way to {}",
                                                 sender, receiver));
        }
        if (!path.link_up || !is_bridged) {
            const double flight_s =
                scenario::stated_flight_s(scenario_, scenario_.nodes[from], scenario_.nodes[to]);
            copies.push_back({flight_s});
            found_.if_links_change |=
                !beacons_ && (has_multipath || copies_merge(scenario_, copies));
        }
    }

    /// Copies that cancel each other leave a signal only as far as they stand over the noise.
    void note_depth(const std::vector<Copy>& copies, const std::string& receiver) {
        double amplitude = 0.0;
        for (const Copy& copy : copies) {
            amplitude += std::pow(10.0, copy.gain_db / 20.0);
        }
        const double snr_db =
            20.0 * std::log10(amplitude) +
            scenario_.air.snr_db.value_or(allowance_.snr_db - allowance_.extra_power_db);
        if (snr_db > allowance_.snr_db) {
            keep_first(found_.excess,
                       fmt::format("{} copies add up to a filter at {} with {:.0f} dB of SNR, and "
                                   "the allowance holds only up to {:g} dB",
                                   copies.size(), receiver, std::ceil(snr_db), allowance_.snr_db));
        }
    }

    Scenario scenario_;
    NodePairs multipath_;
    bool beacons_;
    ReshapingAllowance allowance_;
    Reshaping& found_;
};

}  // namespace

Reshaping reshaping_in(Scenario scenario, const ReshapingAllowance& allowance) {
    Reshaping found;
    if (std::ranges::none_of(scenario.relays, &scenario::Relay::enabled)) {
        return found;
    }
    note_attacks(scenario, allowance, found);
    note_unplaced_relays(scenario, found);
    std::vector<std::string_view> types{"beacon"};
    if (scenario.policy().group_slot_s && scenario.has_attacks()) {
        types = protocol::timed_type_names(scenario.policy());
    } else if (scenario.policy().method() != protocol::Method::one_way && scenario.has_attacks()) {
        types = {"challenge", "response", "final"};
    }
    CopySurvey survey(std::move(scenario), allowance, found);
    for (const std::string_view type : types) {
        survey.look_at(type);
    }
    return found;
}

}  // namespace securend::controller
