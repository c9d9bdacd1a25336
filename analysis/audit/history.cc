// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/history.h"

#include <sodium.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace securend::audit {
namespace {

using Entries = std::vector<std::pair<Id, Id>>;

bool lists(const std::vector<Id>& ids, Id id) {
    return std::ranges::find(ids, id) != ids.end();
}

std::uint64_t key_of(Id node, Id nonce) {
    return std::uint64_t{nonce} << 32U | node;
}

/// Returns the last of `items` that begins no later than `value`, or else the first.
template <typename Item, typename Value>
const Item& in_force(const std::vector<Item>& items, Value value, Value Item::* begins) {
    return *(std::ranges::upper_bound(items.begin() + 1, items.end(), value, {}, begins) - 1);
}

/// `key` gives the list of an event, or kNone.
EventLists lists_by(const Trace& trace, std::size_t count, const auto& key) {
    Entries entries;
    for (Id id = 0; id < trace.events.size(); ++id) {
        if (const Id list = key(trace.events[id]); list != kNone) {
            entries.emplace_back(list, id);
        }
    }
    return {count, entries};
}

EventLists overheard_in(const Trace& trace) {
    Entries entries;
    for (Id id = 0; id < trace.events.size(); ++id) {
        const Event& event = trace.events[id];
        const Setting& setting = in_force(trace.settings, event.round, &Setting::first_round);
        if (event.type != Event::Type::receive || event.message == kNone ||
            !setting.party(event.node).is_adversarial()) {
            continue;
        }
        const Message& message = trace.messages[event.message];
        for (const Id nonce : {message.nonce, message.n1, message.n2, message.n3}) {
            if (nonce != kNone) {
                entries.emplace_back(nonce, id);
            }
        }
    }
    return {trace.nonces, entries};
}

}  // namespace

double distance_m(const Place& from_m, const Place& to_m) {
    const double x = to_m[0] - from_m[0];
    const double y = to_m[1] - from_m[1];
    const double z = to_m[2] - from_m[2];
    return std::sqrt(x * x + y * y + z * z);
}

Place Party::position_at(double time_s) const {
    return {position_m[0] + velocity_m_s[0] * time_s, position_m[1] + velocity_m_s[1] * time_s,
            position_m[2] + velocity_m_s[2] * time_s};
}

const Party& Setting::party(Id id) const {
    static const Party absent;
    return id < parties.size() ? parties[id] : absent;
}

Link Setting::link(Id from, Id to) const {
    const Party& sender = party(from);
    const Party& receiver = party(to);
    if (from == to || sender.role == Party::Role::absent || receiver.role == Party::Role::absent) {
        return {.declared = true, .up = false};
    }
    if (sender.role == Party::Role::relay_end || receiver.role == Party::Role::relay_end) {
        return {.up = lists(sender.reaches, to) || lists(receiver.reaches, from)};
    }
    const auto found = declared_links.find({from, to});
    return found == declared_links.end() ? Link{} : found->second;
}

double Setting::distance_m(Id from, Id to, double time_s) const {
    return audit::distance_m(party(from).position_at(time_s), party(to).position_at(time_s));
}

double Setting::flight_s(Id from, Id to, double time_s) const {
    return (distance_m(from, to, time_s) + link(from, to).nlos_m) / speed_m_s;
}

double Setting::relay_delay_s() const {
    double least_s = std::numeric_limits<double>::infinity();
    for (const Party& one : parties) {
        if (one.is_adversarial()) {
            least_s = std::min(least_s, one.relay_delay_s);
        }
    }
    return least_s;
}

EventLists::EventLists(std::size_t count, std::span<const std::pair<Id, Id>> entries)
    : starts_(count + 1), events_(entries.size()) {
    for (const auto& [list, event] : entries) {
        ++starts_[list + 1];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<Id> next = starts_;
    for (const auto& [list, event] : entries) {
        events_[next[list]++] = event;
    }
}

std::span<const Id> EventLists::operator[](Id list) const {
    return list == kNone
               ? std::span<const Id>()
               : std::span(events_).subspan(starts_[list], starts_[list + 1] - starts_[list]);
}

History::History(const Trace& trace)
    : trace_(trace),
      has_true_times_(!trace.clocks.empty()),
      sends_(lists_by(trace, trace.messages.size(),
                      [](const Event& event) {
                          return event.type == Event::Type::receive ? kNone : event.message;
                      })),
      overheard_(overheard_in(trace)),
      bcasts_(lists_by(trace, trace.names.size(),
                       [](const Event& event) {
                           return event.type == Event::Type::bcast ? event.node : kNone;
                       })),
      fresh_(trace.nonces, kNone) {
    true_s_.reserve(trace.events.size());
    std::uint64_t last_round = 0;
    for (const Event& event : trace.events) {
        true_s_.push_back(true_s(event, event.time, event.type != Event::Type::receive));
        last_round = std::max(last_round, event.round);
        end_s_ = std::max(end_s_, event.logged_s);
        index(event);
    }
    if (!trace.completed) {
        unsettled_round_ = last_round;
    }
    for (const auto& [node, clocks] : trace.clocks) {
        for (const ClockTruth& clock : clocks) {
            disturbed_[{node, clock.round}] |= clock.disturbed;
        }
    }
}

void History::index(const Event& event) {
    const Id id = id_of(event);
    if (event.type == Event::Type::fault) {
        faults_.try_emplace({event.node, event.round}, id);
    } else if (event.type == Event::Type::fresh) {
        fresh_[event.nonce] = std::min(fresh_[event.nonce], id);
    } else if (event.message != kNone && party(event).role != Party::Role::relay_end) {
        const bool is_receive = event.type == Event::Type::receive;
        const Message& named = message(event);
        (is_receive ? received_ : sent_).emplace(key_of(event.node, event.nonce), id);
        if (!is_receive && named.type == Message::Type::first_pass) {
            first_passes_[event.node] = id;
        } else if (!is_receive && named.type == Message::Type::second_pass &&
                   first_passes_.contains(event.node)) {
            second_passes_[digest(events()[first_passes_[event.node]], event)] = id;
        }
        for (const Id nonce : {named.n1, named.n2}) {
            if (nonce != kNone) {
                (is_receive ? received_naming_ : sent_naming_)
                    .emplace(key_of(event.node, nonce), id);
            }
        }
    }
}

const std::string& History::name(Id party) const {
    static const std::string nobody = "an unknown node";
    return party < trace_.names.size() ? trace_.names[party] : nobody;
}

const Message& History::message(const Event& event) const {
    static const Message unread;
    return event.message == kNone ? unread : trace_.messages[event.message];
}

const Setting& History::setting(const Event& event) const {
    return in_force(trace_.settings, event.round, &Setting::first_round);
}

StatedLocation History::stated(Id node, const Event& when) const {
    const StatedLocation& in_setting = setting(when).party(node).stated;
    const auto located = trace_.located.find(node);
    if (in_setting.location_m || located == trace_.located.end() ||
        located->second.front().first > id_of(when)) {
        return in_setting;
    }
    return in_force(located->second, id_of(when), &std::pair<Id, StatedLocation>::first).second;
}

const Setting& History::setting_at(double time_s) const {
    return in_force(trace_.settings, time_s, &Setting::start_s);
}

double History::true_s(const Event& event, const Timestamp& time, bool sending) const {
    const auto clocks = trace_.clocks.find(event.node);
    if (event.in_true_time || clocks == trace_.clocks.end()) {
        return event.in_true_time ? time - Timestamp() : event.logged_s;
    }
    // A new setting's mapping begins at the very time at which the last round's last events were
    // logged, so the round decides between the two.
    const ClockTruth* clock = &in_force(clocks->second, event.logged_s, &ClockTruth::from_s);
    while (clock->round > event.round && clock != clocks->second.data()) {
        --clock;
    }
    return clock->air_s + (time - clock->reads) / (1.0 + clock->clock_ppm * 1e-6) +
           (sending ? clock->send_lag_s : clock->receive_lag_s);
}

const Event* History::fault(Id node, std::uint64_t round) const {
    const auto found = faults_.find({node, round});
    return found == faults_.end() ? nullptr : &events()[found->second];
}

bool History::clock_disturbed(Id node, std::uint64_t round) const {
    const auto found = disturbed_.find({node, round});
    return found != disturbed_.end() && found->second;
}

const Event* History::first_in(const Index& index, Id node, Id nonce, Message::Type type) const {
    Id first = kNone;
    for (auto [entry, end] = index.equal_range(key_of(node, nonce)); entry != end; ++entry) {
        if (message(events()[entry->second]).type == type) {
            first = std::min(first, entry->second);
        }
    }
    return first == kNone ? nullptr : &events()[first];
}

const Event* History::fresh(Id nonce) const {
    return nonce == kNone || fresh_[nonce] == kNone ? nullptr : &events()[fresh_[nonce]];
}

const Event* History::received(Id node, Id nonce, Message::Type type) const {
    return first_in(received_, node, nonce, type);
}

const Event* History::sent(Id node, Id nonce, Message::Type type) const {
    return first_in(sent_, node, nonce, type);
}

const Event* History::sent_naming(Id node, Id nonce, Message::Type type) const {
    return first_in(sent_naming_, node, nonce, type);
}

const Event* History::received_naming(Id node, Id nonce, Message::Type type) const {
    return first_in(received_naming_, node, nonce, type);
}

std::span<const Id> History::bcasts_near(const Event& near, Id node) const {
    // A node logs a frame when it queues it, and has only a few in its queue.
    constexpr std::ptrdiff_t kReach = 16;
    const std::span<const Id> all = bcasts_[node];
    const std::ptrdiff_t place = std::ranges::lower_bound(all, id_of(near)) - all.begin();
    return {all.begin() + std::max<std::ptrdiff_t>(0, place - kReach),
            all.begin() + std::min(std::ssize(all), place + kReach)};
}

const Event* History::sent_at(const Event& cause, const Timestamp& time, Message::Type type) const {
    for (const Id id : bcasts_near(cause, cause.node)) {
        const Event& sent = events()[id];
        if (message(sent).type == type && std::abs(sent.time - time) <= kSameTime_s) {
            return &sent;
        }
    }
    return nullptr;
}

const Event* History::sending_during(const Event& near, Id node, double time_s) const {
    for (const Id id : bcasts_near(near, node)) {
        if (std::abs(true_s_[id] - time_s) < setting(near).frame_s) {
            return &events()[id];
        }
    }
    return nullptr;
}

const Event* History::sending_during(const Event& near, const Timestamp& time) const {
    // A node also sends nothing ahead of a frame that it has queued already.
    for (const Id id : bcasts_near(near, near.node)) {
        const double after_s = events()[id].time - time;
        if (after_s > -setting(near).frame_s && after_s < setting(near).timeout_s &&
            id < id_of(near)) {
            return &events()[id];
        }
    }
    return nullptr;
}

Digest History::digest(const Event& first_pass, const Event& second_pass) const {
    std::vector<std::uint8_t> nonces;
    for (const Id nonce : {first_pass.nonce, second_pass.nonce}) {
        if (const auto bytes = trace_.nonce_bytes.find(nonce); bytes != trace_.nonce_bytes.end()) {
            nonces.insert(nonces.end(), bytes->second.begin(), bytes->second.end());
        }
    }
    std::array<std::uint8_t, crypto_generichash_BYTES> hash{};
    if (sodium_init() < 0 || crypto_generichash(hash.data(), hash.size(), nonces.data(),
                                                nonces.size(), nullptr, 0) != 0) {
        throw std::runtime_error("libsodium cannot start");
    }
    Digest start{};
    std::copy_n(hash.begin(), start.size(), start.begin());
    return start;
}

bool History::would_log(Id node, const Event& sent) const {
    const auto is_about_node = [&](const Message::Entry& entry) {
        const auto named = second_passes_.find(entry.heard);
        return named != second_passes_.end() && events()[named->second].node == node &&
               events()[named->second].round == sent.round;
    };
    return message(sent).type != Message::Type::report ||
           std::ranges::any_of(message(sent).entries, is_about_node);
}

std::optional<Copy> History::copy_at(const Event& sent, Id receiver) const {
    const Setting& in = setting(sent);
    const Link link = in.link(sent.node, receiver);
    // The ends of two relays are joined if either is aimed at the other.
    const bool in_beam = sent.reaches.empty() || lists(sent.reaches, receiver) ||
                         (in.party(receiver).role == Party::Role::relay_end &&
                          lists(in.party(receiver).reaches, sent.node));
    if (!link.up || !in_beam) {
        return std::nullopt;
    }
    Copy copy{&sent, true_s(sent) + in.flight_s(sent.node, receiver, true_s(sent))};
    if (link.taps_s) {
        copy.arrival_s += link.taps_s->first;
        copy.spread_s = link.taps_s->second - link.taps_s->first;
    }
    return copy;
}

ArrivalFit History::fit(const Event& receive) const {
    const double sample_s = setting(receive).sample_s;
    const double heard_s = true_s(receive);
    ArrivalFit fit{.margin_s = kArrivalSigmas * receive.sigma_s + kArrivalSamples * sample_s};
    double first_s = std::numeric_limits<double>::infinity();
    double last_s = -first_s;
    std::size_t paths = 0;
    for (const Id id : sends(receive.message)) {
        const std::optional<Copy> copy = copy_at(events()[id], receive.node);
        if (!copy) {
            continue;
        }
        const double error_s = heard_s - copy->arrival_s;
        if (fit.sent == nullptr || std::abs(error_s) < std::abs(fit.error_s)) {
            fit.sent = copy->sent;
            fit.error_s = error_s;
        }
        const double spread_s = copy->spread_s.value_or(0.0);
        if (error_s > -kMergingSamples * sample_s &&
            error_s < spread_s + kMergingSamples * sample_s) {
            first_s = std::min(first_s, copy->arrival_s);
            last_s = std::max(last_s, copy->arrival_s + spread_s);
            paths += copy->spread_s ? 2 : 1;
            const Party& sender = party(*copy->sent);
            ++fit.copies;
            fit.relayed_copies += sender.role == Party::Role::relay_end ? 1 : 0;
            fit.reshaper = sender.guesses_chips || sender.filters ? &sender : fit.reshaper;
        }
    }
    fit.merged = paths > 1 && !receive.in_true_time;
    if (fit.merged) {
        fit.margin_s += kMergedSamples * sample_s;
    }
    fit.within_margin = fit.merged
                            ? heard_s >= first_s - fit.margin_s && heard_s <= last_s + fit.margin_s
                            : fit.sent != nullptr && std::abs(fit.error_s) <= fit.margin_s;
    return fit;
}

}  // namespace securend::audit
