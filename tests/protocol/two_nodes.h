// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/node.h"

#include <functional>
#include <map>

namespace securend::protocol::testing {

inline constexpr double kC = 299'792'458.0;

/// A frame on its way, and how much later than by the direct path it arrives.
struct Copy {
    Frame frame;
    double extra_s = 0.0;
};

inline std::string type_of(const Frame& frame) {
    return std::string(type_name(*decode(frame)));
}

/// Alice verifies Bob over a wire without noise. True time, geometry and clocks live here only.
class TwoNodes {
public:
    struct Side {
        NodeSettings settings;
        SigningKey key;
        double clock_ppm = 0.0;
        Timestamp clock_start{1'800'000'000, 0.0};
        /// The radio's true delays.
        RadioDelays hardware{};
        std::unique_ptr<Node> node{};
        NodeOutput output{};

        Timestamp clock_at(double true_s) const {
            return clock_start + true_s * (1.0 + clock_ppm * 1e-6);
        }
        double true_time_of(const Timestamp& time) const {
            return (time - clock_start) / (1.0 + clock_ppm * 1e-6);
        }
    };

    TwoNodes(const std::string& kind, double distance_m, bool double_sided = true)
        : flight_s(distance_m / kC) {
        for (Side* side : {&alice, &bob}) {
            side->settings.policy.kind = find_kind(kind);
            side->settings.policy.double_sided = double_sided;
            side->settings.trusted_keys = {{"alice", alice.key.public_key()},
                                           {"bob", bob.key.public_key()}};
            side->settings.delays = RadioDelays{};
            side->settings.airtime = {50e-6, 250e-6};
        }
        alice.settings.location = {0.0, 0.0, 1.0};
        bob.settings.location = {0.6 * distance_m, 0.8 * distance_m, 1.0};
    }

    void set_policy(const std::function<void(Policy&)>& change) {
        change(alice.settings.policy);
        change(bob.settings.policy);
    }

    /// Holds back the frames of the named types, each by its own time.
    void delay(const std::map<std::string, double>& delays_s) {
        adversary = [=](const Frame& frame) {
            const auto found = delays_s.find(type_of(frame));
            return std::vector<Copy>{{frame, found == delays_s.end() ? 0.0 : found->second}};
        };
    }

    Decision decide() {
        for (Side* side : {&alice, &bob}) {
            if (!side->node) {
                side->node = std::make_unique<Node>(side->settings, side->key,
                                                    Entropy::seeded(seed, side->settings.name));
            }
            side->output = {};
        }
        ++round;
        for (std::size_t i = 0; i < alice.settings.policy.exchanges_per_decision; ++i) {
            step();
            alice.node->assign({Task::Action::verify, round, "bob"});
            if (bob.settings.policy.kind->exchange == Exchange::beacon) {
                bob.node->assign({Task::Action::send_beacon, round, {}});
            }
            while (!alice.node->idle() || !bob.node->idle()) {
                step();
            }
        }
        return alice.output.decisions.at(0);
    }

    void idle_for(double duration_s) {
        for (const double end_s = now_s + duration_s; now_s < end_s;) {
            step();
        }
    }

    /// Makes a frame arrive at a side's antenna at a true time.
    void deliver(Side& to, const Frame& frame, double true_s) {
        queue_.emplace(true_s, [&to, frame, true_s] {
            to.node->on_reception({frame, to.clock_at(true_s) + to.hardware.receive_s, {20, 1, 1}});
        });
    }

    Side alice{{"alice"}, SigningKey(KeySeed{1})};
    Side bob{{"bob"}, SigningKey(KeySeed{2})};
    double flight_s;
    double now_s = 0.0;
    std::uint64_t seed = 1;
    std::uint64_t round = 0;
    double report_delay_s = 0.0;
    std::vector<Frame> sent;
    std::function<std::vector<Copy>(const Frame&)> adversary = [](const Frame& frame) {
        return std::vector<Copy>{{frame}};
    };
    std::function<std::vector<TransmitReport::Code>(const Frame&)> reports = [](const Frame&) {
        return std::vector{TransmitReport::Code::ended};
    };
    std::function<void()> on_step = [] {};

private:
    void step() {
        now_s += 1e-3;
        on_step();
        while (!queue_.empty() && queue_.begin()->first <= now_s) {
            queue_.extract(queue_.begin()).mapped()();
        }
        serve(alice, bob);
        serve(bob, alice);
    }

    void serve(Side& side, Side& other) {
        side.node->poll(side.clock_at(now_s), side.clock_at(now_s - 3e-3));
        for (const Transmission& transmission : side.node->take_transmissions()) {
            const double left_s = side.true_time_of(transmission.time + side.hardware.transmit_s);
            sent.push_back(transmission.frame);
            deliver(side, transmission.frame, left_s);
            for (const Copy& copy : adversary(transmission.frame)) {
                deliver(other, copy.frame, left_s + flight_s + copy.extra_s);
            }
            for (const TransmitReport::Code code : reports(transmission.frame)) {
                const TransmitReport report{code, transmission.time + 200e-6};
                queue_.emplace(left_s + 200e-6 + report_delay_s,
                               [&side, report] { side.node->on_report(report); });
            }
        }
        const NodeOutput output = side.node->take_output();
        append(side.output.events, output.events);
        append(side.output.decisions, output.decisions);
        append(side.output.faults, output.faults);
    }

    static void append(auto& to, const auto& more) {
        to.insert(to.end(), more.begin(), more.end());
    }

    std::multimap<double, std::function<void()>> queue_;
};

}  // namespace securend::protocol::testing
