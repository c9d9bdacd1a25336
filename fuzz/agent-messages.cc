// SPDX-License-Identifier: GPL-3.0-or-later
// The input is tried as each of the three messages that cross the network: a call to an agent,
// which a node then acts on, an answer, and a relay's burst.
// Needs: securend-remote
#include "controller/remote/limits.h"
#include "fuzz/support/target.h"

namespace securend::fuzz {
namespace {

using namespace remote;

void use_on_a_node(const site::Request& request) {
    protocol::Node node({.name = "bob"}, protocol::SigningKey(protocol::KeySeed{1}),
                        protocol::Entropy::seeded(1, "fuzz"));
    protocol::Task task{.peer = "alice"};
    if (const auto* configure = std::get_if<site::Configure>(&request)) {
        node.configure(configure->settings);
        node.assign({protocol::Task::Action::send_beacon});
    } else if (const auto* assign = std::get_if<site::Assign>(&request)) {
        task = assign->task;
    } else if (const auto* commit = std::get_if<site::Commit>(&request)) {
        node.commit(commit->decision);
    } else {
        return;
    }
    node.assign(task);
    node.poll({1000, 0.0}, {1000, 0.0});
    for (const protocol::Decision& decision : node.take_output().decisions) {
        expect(decision.verdict != protocol::Verdict::accept, "no request makes an accept");
    }
}

void take_call(std::string_view bytes) {
    static const Limits limits{{"type=b200,serial=7", "type=virtual"}, {{2400e6, 2500e6}}, 40};
    const Call call = decode_call(bytes);
    const std::string again = encode(call);
    expect(encode(decode_call(again)) == again, "a call is written as it was read");
    if (!call.request) {
        return;
    }
    try {
        limits.check(*call.request);
    } catch (const controller::RadioError&) {
        return;
    }
    if (const auto* open = std::get_if<site::Open>(&*call.request)) {
        expect(std::abs(open->center_freq_hz - 2450e6) < 50e6, "the owner's band holds");
        for (const site::RadioRequest& radio : open->radios) {
            expect(radio.tx_gain_db.value_or(0) <= 40, "the owner's gain holds");
            expect(radio.device.find('/') == std::string::npos, "no device names a file");
        }
    }
    use_on_a_node(*call.request);
}

void take_answer(std::string_view bytes) {
    const std::string again = encode(decode_answer(bytes));
    expect(encode(decode_answer(again)) == again, "an answer is written as it was read");
}

}  // namespace

void one_input(std::string_view bytes) {
    may_refuse([&] { take_call(bytes); });
    may_refuse([&] { take_answer(bytes); });
    if (const std::optional<HeardBurst> burst = decode_burst(bytes)) {
        expect(encode(*burst).size() == bytes.size(), "a burst is written as it was read");
    }
}

}  // namespace securend::fuzz
