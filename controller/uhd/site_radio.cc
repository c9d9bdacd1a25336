// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/site_radio.h"

#include "common/text_file.h"
#include "controller/uhd/site_handle.h"

#include <algorithm>
#include <utility>

namespace securend::controller {
namespace {

using protocol::Task;

template <typename Item>
void append(std::vector<Item>& list, std::vector<Item>& more) {
    std::ranges::move(more, std::back_inserter(list));
}

void add_counts(StationStatus& status, const StationStatus& earlier) {
    using Counters = protocol::NodeCounters;
    for (const auto count : {&StationStatus::frames_detected, &StationStatus::frames_decoded,
                             &StationStatus::frames_untimed, &StationStatus::frames_clipped}) {
        status.*count += earlier.*count;
    }
    for (const auto count :
         {&Counters::sent, &Counters::verified, &Counters::bad_signatures, &Counters::late,
          &Counters::underflows, &Counters::overflows, &Counters::time_jumps}) {
        status.counters.*count += earlier.counters.*count;
    }
}

}  // namespace

bool SiteRadio::is_lost() const {
    return site_.is_lost();
}

void SiteRadio::configure(const protocol::NodeSettings& settings) {
    settings_ = settings;
    site_.ask(site::Configure{index_, settings});
}

void SiteRadio::assign(const Task& task) {
    if (task.action == Task::Action::send_beacon) {
        held_beacon_ = task;
        return;
    }
    undecided_round_ = task.round;
    undecided_peers_ = task.peers_to_verify(settings_.value_or(protocol::NodeSettings{}));
    const bool awaits_beacon =
        settings_ && settings_->policy.kind->exchange == protocol::Exchange::beacon;
    site_.ask(site::Assign{index_, task, awaits_beacon});
}

void SiteRadio::release_beacon() {
    if (held_beacon_) {
        is_sending_beacon_ = !is_lost();
        site_.ask(site::Assign{index_, *std::exchange(held_beacon_, std::nullopt), true});
    }
}

void SiteRadio::commit(const protocol::Decision& decision) {
    // Nothing else changes a neighbor table.
    if (decision.verdict == protocol::Verdict::accept) {
        site_.ask(site::Commit{index_, decision});
    }
}

protocol::NodeOutput SiteRadio::take_output() {
    if (is_lost()) {
        output_.faults.emplace_back(protocol::reason::kHostLost);
    }
    return std::exchange(output_, {});
}

StationStatus SiteRadio::status() {
    if (const auto reply = site_.ask(site::ReadStatus{index_}); reply && reply->status) {
        last_status_ = *reply->status;
        add_counts(last_status_, carried_over_);
    }
    last_status_.name = name();
    if (is_lost()) {
        last_status_.neighbors.clear();
        last_status_.trouble = protocol::reason::kHostLost;
    }
    return last_status_;
}

std::optional<Fix> SiteRadio::fix() {
    const std::optional<site::Reply> reply = site_.ask(site::ReadStatus{index_});
    return reply ? reply->fix : std::nullopt;
}

site::RelayActivity SiteRadio::take_relay_activity() {
    return std::exchange(relay_activity_, {});
}

site::Reply SiteRadio::control(Action action, const Timestamp& time) {
    std::optional<site::Reply> reply = site_.ask(site::Control{index_, action, time});
    site_.require_present();
    return std::move(*reply);
}

bool SiteRadio::absorb(site::RadioState state) {
    if (auto output = std::exchange(state.output, std::nullopt)) {
        for (protocol::Decision& decision : output->decisions) {
            if (std::erase(undecided_peers_, decision.peer) == 0 ||
                decision.round != undecided_round_ || decision.verifier != name()) {
                return false;
            }
            decision.protocol = printable(decision.protocol);
            decision.reason = printable(decision.reason);
        }
        std::ranges::transform(output->faults, std::back_inserter(output_.faults), printable);
        append(output_.events, output->events);
        append(output_.decisions, output->decisions);
        append(output_.echoes, output->echoes);
    }
    if (auto news = std::exchange(state.relayed, std::nullopt)) {
        append(relay_activity_.carried, news->carried);
        relay_activity_.late += news->late;
        relay_activity_.slowest_passage_s =
            std::max(relay_activity_.slowest_passage_s, news->slowest_passage_s);
    }
    if (const auto summary = std::exchange(state.summary, std::nullopt); summary && summariser) {
        summariser->add_summary(*summary);
    }
    state_ = std::move(state);
    is_sending_beacon_ = is_sending_beacon_ && !state_.node.idle;
    return true;
}

void SiteRadio::forget_host() {
    state_ = {};
    undecided_peers_.clear();
    is_sending_beacon_ = false;
    carried_over_ = last_status_;
}

}  // namespace securend::controller
