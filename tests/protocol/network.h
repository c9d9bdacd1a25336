// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/autopilot.h"
#include "tests/protocol/two_nodes.h"

#include <deque>
#include <utility>

namespace securend::protocol::testing {

/// These nodes run group rounds on free clocks, over an air without noise on which frames that
/// overlap are lost. Node i stands at (7 i, i², 1) metres, and is called "n" and its number.
class Network {
public:
    struct Member : TwoNodes::Side {
        /// The schedule tells the node of a round this late.
        double told_after_s = 0.0;
        bool silent = false;
        std::optional<Autopilot> autopilot{};
        /// Frames arrive at these true times, and so two of them may overlap.
        std::vector<double> arrivals_s{};
    };

    /// The decisions are by verifier and peer.
    using Decisions = std::map<std::pair<std::size_t, std::size_t>, Decision>;

    static constexpr double kFrame_s = 300e-6;

    Network(const std::string& kind, std::size_t count) {
        NodeSettings common{.policy = {.kind = find_kind(kind), .group_slot_s = 1e-3},
                            .airtime = {50e-6, kFrame_s - 50e-6}};
        for (std::size_t i = 0; i < count; ++i) {
            common.roster.push_back("n" + std::to_string(i));
            common.trusted_keys[common.roster.back()] = key_of(i).public_key();
        }
        for (std::size_t i = 0; i < count; ++i) {
            const auto number = static_cast<double>(i);
            Member& member = members.emplace_back(Member{{common, key_of(i)}});
            member.settings.name = common.roster[i];
            member.settings.location = {7.0 * number, number * number, 1.0};
            member.settings.delays = member.hardware = {1e-6 * number, 2e-6};
            member.clock_ppm = i % 2 == 0 ? 20.0 - number : number - 20.0;
            member.clock_start = Timestamp(1'800'000'000, 0.0) + 1234.567 * number;
        }
    }

    double distance_m(std::size_t one, std::size_t other) const {
        const auto [i, j] = std::pair(static_cast<double>(one), static_cast<double>(other));
        return std::hypot(7.0 * (i - j), i * i - j * j);
    }

    void set_policy(const std::function<void(Policy&)>& change) {
        for (Member& member : members) {
            change(member.settings.policy);
        }
    }

    /// Runs one round as a schedule would, with `opener` first.
    Decisions decide(std::size_t opener = 0) {
        run_for(1e-3);
        ++round;
        for (std::size_t i = 0; i < members[0].settings.policy.exchanges_per_decision; ++i) {
            double last_told_s = 0.0;
            for (Member& member : members) {
                last_told_s = std::max(last_told_s, member.told_after_s);
                queue_.emplace(now_s + member.told_after_s, [this, &member, opener] {
                    member.node->assign(
                        {Task::Action::join_group, round, members[opener].settings.name});
                });
            }
            run_for(last_told_s + 2e-3);
            while (
                !std::ranges::all_of(members, [](const Member& one) { return one.node->idle(); })) {
                step();
            }
        }
        Decisions decisions;
        for (std::size_t i = 0; i < members.size(); ++i) {
            for (const Decision& decision : std::exchange(members[i].output.decisions, {})) {
                decisions[{i, std::stoul(decision.peer.substr(1))}] = decision;
            }
        }
        return decisions;
    }

    void run_for(double duration_s) {
        for (Member& member : members) {
            if (!member.node) {
                member.node = std::make_unique<Node>(member.settings, member.key,
                                                     Entropy::seeded(seed, member.settings.name));
            }
        }
        for (const double end_s = now_s + duration_s; now_s < end_s;) {
            step();
        }
    }

    std::deque<Member> members;
    double now_s = 0.0;
    std::uint64_t seed = 1;
    std::uint64_t round = 0;
    double report_delay_s = 0.0;
    bool frames_collide = true;
    /// Each frame stands here with its sender and the true time at which it left.
    std::vector<std::tuple<std::size_t, Frame, double>> sent;
    std::function<std::vector<Copy>(std::size_t from, std::size_t to, const Frame&)> adversary =
        [](std::size_t, std::size_t, const Frame& frame) { return std::vector<Copy>{{frame}}; };
    std::function<void()> on_step = [] {};

private:
    static SigningKey key_of(std::size_t i) {
        return SigningKey(KeySeed{1, static_cast<std::uint8_t>(i)});
    }

    void step() {
        now_s += 1e-3;
        on_step();
        while (!queue_.empty() && queue_.begin()->first <= now_s) {
            queue_.extract(queue_.begin()).mapped()();
        }
        for (std::size_t i = 0; i < members.size(); ++i) {
            serve(i);
        }
    }

    void deliver(Member& to, const Frame& frame, double true_s) {
        to.arrivals_s.push_back(true_s);
        queue_.emplace(true_s + kFrame_s, [this, &to, frame, true_s] {
            const auto overlaps = [&](double other_s) {
                return std::abs(other_s - true_s) < kFrame_s;
            };
            if (!frames_collide || std::ranges::count_if(to.arrivals_s, overlaps) == 1) {
                to.node->on_reception(
                    {frame, to.clock_at(true_s) + to.hardware.receive_s, {20, 1, 1}});
            }
        });
    }

    void serve(std::size_t from) {
        Member& member = members[from];
        Node& node = *member.node;
        node.poll(member.clock_at(now_s), member.clock_at(now_s - 3e-3));
        std::ranges::move(member.autopilot ? member.autopilot->step(node, member.clock_at(now_s))
                                           : node.take_output().decisions,
                          std::back_inserter(member.output.decisions));
        for (const Transmission& transmission : node.take_transmissions()) {
            const double left_s =
                member.true_time_of(transmission.time + member.hardware.transmit_s);
            queue_.emplace(left_s + kFrame_s + report_delay_s, [&node] { node.on_report({}); });
            sent.emplace_back(from, transmission.frame, left_s);
            deliver(member, transmission.frame, left_s);
            for (std::size_t to = 0; to < members.size() && !member.silent; ++to) {
                for (const Copy& copy :
                     to == from ? std::vector<Copy>() : adversary(from, to, transmission.frame)) {
                    deliver(members[to], copy.frame,
                            left_s + distance_m(from, to) / kC + copy.extra_s);
                }
            }
        }
    }

    std::multimap<double, std::function<void()>> queue_;
};

}  // namespace securend::protocol::testing
