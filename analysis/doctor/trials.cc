// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/trials.h"

#include "controller/experiment/node_settings.h"

#include <utility>

namespace securend::doctor {

namespace reason = protocol::reason;

Trials::Trials(const scenario::Scenario& bench, controller::Testbed& testbed,
               const std::atomic<bool>& stop)
    : bench_(bench),
      testbed_(testbed),
      schedule_(testbed,
                {[this](std::size_t node, const auto& output) { note_output(node, output); },
                 [this](const auto& decision) { note_decision(decision); }},
                stop),
      responses_(bench.nodes.size()),
      nodes_(bench.nodes.size()) {
    for (std::size_t i = 0; i < bench.nodes.size(); ++i) {
        indexes_[bench.nodes[i].name] = i;
    }
}

Trial Trials::run(const std::string& protocol, double reply_delay_ms, std::size_t rounds,
                  const std::set<Pair>& pairs) {
    scenario::Scenario set_up = bench_;
    set_up.protocol.kind = protocol;
    set_up.protocol.reply_delay_ms = reply_delay_ms;
    set_up.protocol.double_sided = true;
    set_up.protocol.exchanges_per_decision = 1;
    set_up.radio.hop_span_hz.reset();
    // The user's time-out goes with the user's reply delay, and is tried with it.
    if (reply_delay_ms != bench_.protocol.reply_delay_ms) {
        set_up.protocol.timeout_ms.reset();
    }
    testbed_.update(set_up);
    const auto id = controller::entropy_for(bench_, controller::Purpose::calibration, "doctor")
                        .draw<protocol::RunId>();
    auto nodes = controller::node_settings(set_up, testbed_, std::nullopt, id);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        nodes[i].responses = responses_[i];
    }
    schedule_.configure(std::move(nodes), 0.0);
    schedule_.restrict_to(pairs);
    trial_ = {.reply_delay_ms = reply_delay_ms};
    for (std::size_t i = 0; i < rounds && schedule_.run_round(++round_); ++i) {
    }
    return std::exchange(trial_, {});
}

void Trials::use_responses(const calibration::RadioCalibration& calibration) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
        if (const auto* radio = calibration.find(testbed_.stations()[i]->radio().serial)) {
            responses_[i] = calibration.responses_heard_by(*radio);
        }
        nodes_[i].echoes_ns.clear();
    }
}

void Trials::note_output(std::size_t node, const protocol::NodeOutput& output) {
    for (const std::string& fault : output.faults) {
        nodes_[node].faults.insert(fault);
        trial_.late += fault == reason::kLateBurst || fault == reason::kUnderflow ? 1 : 0;
    }
    for (const protocol::Echo& echo : output.echoes) {
        nodes_[node].echoes_ns.push_back(1e9 * echo.delay_s);
    }
    for (const protocol::Event& event : output.events) {
        if (event.type == protocol::Event::Type::broadcast) {
            ++trial_.sent;
            senders_.insert(node);
        }
    }
}

void Trials::note_decision(const protocol::Decision& decision) {
    const std::size_t peer = indexes_.at(decision.peer);
    LinkReading& link = trial_.links[{indexes_.at(decision.verifier), peer}];
    ++link.tried;
    if (decision.tof_ns && decision.snr_db) {
        link.tof_ns.push_back(*decision.tof_ns);
        link.snr_db.push_back(*decision.snr_db);
        if (decision.timed_frame && !decision.timed_frame->response.empty()) {
            link.responses.push_back(decision.timed_frame->response);
        }
    } else if (!protocol::is_radio_fault(decision.reason)) {
        ++link.lost;
        link.lost_after_answer += senders_.count(peer);
    }
    senders_.clear();
}

}  // namespace securend::doctor
