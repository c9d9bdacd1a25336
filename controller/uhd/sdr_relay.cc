// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/sdr_relay.h"

#include "controller/uhd/site_handle.h"

#include <algorithm>
#include <utility>

namespace securend::controller {

using site::JoinEnds;

void SdrRelay::join_ends() {
    for (std::size_t i = 0; i < 2; ++i) {
        if (ends_[i]->is_lost()) {
            return;
        }
        awaited_[i] = ends_[i]->state().bursts_heard;
    }
    if (&ends_[0]->site() == &ends_[1]->site()) {
        for (std::size_t i = 0; i < 2; ++i) {
            ends_[i]->site().ask(
                JoinEnds{ends_[i]->index(), JoinEnds::Action::join, ends_[1 - i]->index()});
        }
    } else {
        link_across_hosts();
    }
    tell_ends();
}

void SdrRelay::link_across_hosts() {
    // A controller never listens, and an address on loopback is of use to no other host.
    const auto reach = [](const SiteRadio* end) {
        const auto& agent = end->site().agent();
        return !agent ? 0 : agent->address.is_loopback() ? 1 : 2;
    };
    const std::size_t listening = reach(ends_[0]) > reach(ends_[1]) ? 0 : 1;
    SiteRadio& listener = *ends_[listening];
    SiteRadio& caller = *ends_[1 - listening];
    const auto ask = [](SiteRadio& end, JoinEnds link) {
        link.radio = end.index();
        std::optional<site::Reply> reply = end.site().ask(link);
        end.site().require_present();
        return std::move(*reply);
    };
    const site::Reply made = ask(caller, {.action = JoinEnds::Action::make_key});
    const site::Reply waiting = ask(listener, {.action = JoinEnds::Action::listen,
                                               .other_key = made.key.value_or(HostPublicKey{})});
    const NetworkAddress address{listener.site().agent()->address.host,
                                 static_cast<std::uint16_t>(waiting.port.value_or(0))};
    ask(caller, {.action = JoinEnds::Action::connect,
                 .other_key = waiting.key.value_or(HostPublicKey{}),
                 .other_address = address.text()});
}

bool SdrRelay::is_at(const SiteHandle& site) const {
    return &ends_[0]->site() == &site || &ends_[1]->site() == &site;
}

void SdrRelay::update(const scenario::Relay& relay) {
    carrying_ = {relay.enabled && !relay.one_way, relay.enabled};
    delay_s_ = relay.delay_ns * 1e-9;
    tell_ends();
}

void SdrRelay::tell_ends() {
    for (std::size_t i = 0; i < 2; ++i) {
        ends_[i]->site().ask(site::Carry{ends_[i]->index(), carrying_[i], delay_s_});
    }
}

void SdrRelay::await_bursts() {
    for (std::size_t i = 0; i < 2; ++i) {
        const std::uint64_t heard = ends_[i]->state().bursts_heard;
        if (heard > std::exchange(awaited_[i], heard)) {
            ends_[1 - i]->site().ask(site::AwaitBurst{ends_[1 - i]->index(), heard});
        }
    }
}

void SdrRelay::take_stock() {
    // The list is bounded, since a calibration or the doctor never takes the bursts.
    constexpr std::size_t kMostKept = 2000;
    for (std::size_t i = 0; i < 2; ++i) {
        const site::RelayActivity news = ends_[i]->take_relay_activity();
        status_.late += news.late;
        status_.slowest_passage_s = std::max(status_.slowest_passage_s, news.slowest_passage_s);
        for (const RelayedBurst& burst : news.carried) {
            const double delay_s = burst.sent - burst.heard;
            const bool is_first = status_.carried++ == 0;
            status_.shortest_delay_s =
                is_first ? delay_s : std::min(status_.shortest_delay_s, delay_s);
            status_.longest_delay_s = std::max(status_.longest_delay_s, delay_s);
            if (bursts_.size() < kMostKept) {
                bursts_.push_back({ends_[1 - i]->name(), ends_[i]->name(), burst.heard, burst.sent,
                                   burst.duration_s});
            }
        }
    }
}

std::vector<RelayedBurst> SdrRelay::take_relayed_bursts() {
    return std::exchange(bursts_, {});
}

}  // namespace securend::controller
