// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/trace.h"

#include <span>
#include <unordered_map>

namespace securend::audit {

/// Times on one clock are compared to this, and distances to a millimetre: rounding only.
inline constexpr double kSameTime_s = 1e-11;
inline constexpr double kSameDistance_m = 1e-3;
/// An arrival may be off by this many of its own standard errors, and this share of a sample.
inline constexpr double kArrivalSigmas = 6.0;
inline constexpr double kArrivalSamples = 0.025;
/// Copies that come within this many samples of each other merge in the receiver. Such an arrival
/// may lie anywhere among them, or up to kMergedSamples outside.
inline constexpr double kMergingSamples = 16.0;
inline constexpr double kMergedSamples = 2.0;

double distance_m(const Place& from_m, const Place& to_m);

/// Lists of events, one for each number below a count, in the order of the trace.
class Lists {
public:
    /// Entries are a list's number and an event.
    Lists(std::size_t count, std::span<const std::pair<Id, Id>> entries);

    /// Empty for kNone.
    std::span<const Id> operator[](Id list) const;

private:
    std::vector<Id> starts_;
    std::vector<Id> events_;
};

/// A copy of a message that reaches a party, by the setting.
struct Copy {
    /// Its Bcast or Dcast.
    const Event* sent = nullptr;
    /// Of its first path, in true time.
    double arrival_s = 0.0;
    /// From its first path to its last.
    std::optional<double> spread_s;
};

/// How a Receive fits the copies that reach its node.
struct Fit {
    /// The nearest one. Null if none does.
    const Event* sent = nullptr;
    /// How much later than that copy the Receive is.
    double error_s = 0.0;
    double margin_s = 0.0;
    bool within_margin = false;
    /// It came over several paths, or together with other copies.
    bool merged = false;
    /// How many copies arrived together, and how many of them came from relays.
    std::size_t copies = 0;
    std::size_t relayed_copies = 0;
    /// The end of a relay that sent one of them, and that filters or reads chips.
    const Party* reshaper = nullptr;
};

/// A trace, with true times and the look-ups that keep each rule's cost flat for an event.
class History {
public:
    explicit History(const Trace& trace);

    const Trace& trace() const { return trace_; }
    const std::vector<Event>& events() const { return trace_.events; }
    const std::string& name(Id party) const;
    const Message& message(const Event& event) const;
    const Setting& setting(const Event& event) const;
    const Setting& setting_at(double time_s) const;
    const Party& party(const Event& event) const { return setting(event).party(event.node); }

    /// Where a node believed itself to be when an event was logged.
    Stated stated(Id node, const Event& when) const;

    /// Only virtual radios have true times.
    bool has_true_times() const { return has_true_times_; }
    double true_s(const Event& event) const { return true_s_[id_of(event)]; }
    /// Of a time on the clock of an event's node, at which it sent or received.
    double true_s(const Event& event, const Timestamp& time, bool sending) const;

    /// Whether the run went on until all that follows from an event could be logged.
    bool is_settled(const Event& event) const { return event.round < unsettled_round_; }
    double end_s() const { return end_s_; }

    /// The first Fault that a node reported in a round.
    const Event* fault(Id node, std::uint64_t round) const;
    bool clock_disturbed(Id node, std::uint64_t round) const;

    /// These give the first that fits, or null.
    const Event* fresh(Id nonce) const;
    const Event* received(Id node, Id nonce, Message::Type type) const;
    const Event* sent(Id node, Id nonce, Message::Type type) const;
    /// What a node sent or received that names the nonce of another frame.
    const Event* sent_naming(Id node, Id nonce, Message::Type type) const;
    const Event* received_naming(Id node, Id nonce, Message::Type type) const;
    /// A Bcast of this type, by the node's own clock, logged near `cause`.
    const Event* sent_at(const Event& cause, const Timestamp& time, Message::Type type) const;
    /// Any Bcast of a node that overlaps a frame at this true time, or time of its own.
    const Event* sending_during(const Event& near, Id node, double true_s) const;
    const Event* sending_during(const Event& near, const Timestamp& time) const;

    /// Bcast and Dcast events, by message.
    std::span<const Id> sends(Id message) const { return sends_[message]; }
    /// Receive events of adversaries, by each nonce in their messages.
    std::span<const Id> overheard(Id nonce) const { return overheard_[nonce]; }

    /// Nothing unless the link is up and the antenna points there.
    std::optional<Copy> copy_at(const Event& sent, Id receiver) const;
    Fit fit(const Event& receive) const;

private:
    /// By party and nonce.
    using Index = std::unordered_multimap<std::uint64_t, Id>;

    Id id_of(const Event& event) const { return static_cast<Id>(&event - trace_.events.data()); }
    void index(const Event& event);
    const Event* first_in(const Index& index, Id node, Id nonce, Message::Type type) const;
    /// The node's Bcast events that were logged around `near`.
    std::span<const Id> bcasts_near(const Event& near, Id node) const;

    const Trace& trace_;
    bool has_true_times_;
    std::vector<double> true_s_;
    std::uint64_t unsettled_round_ = std::numeric_limits<std::uint64_t>::max();
    double end_s_ = 0.0;
    Lists sends_;
    Lists overheard_;
    Lists bcasts_;
    std::vector<Id> fresh_;
    Index received_;
    Index sent_;
    Index received_naming_;
    Index sent_naming_;
    std::map<std::pair<Id, std::uint64_t>, Id> faults_;
    std::map<std::pair<Id, std::uint64_t>, bool> disturbed_;
};

}  // namespace securend::audit
