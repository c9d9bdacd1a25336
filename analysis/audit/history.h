// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/trace.h"

#include <span>
#include <unordered_map>

namespace securend::audit {

/// Times on one clock are compared to 10 ps, and distances to 1 mm, which allows only for rounding.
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

/// This holds a list of events for each number below a count, in the order of the trace.
class EventLists {
public:
    /// Each entry is a list's number and an event.
    EventLists(std::size_t count, std::span<const std::pair<Id, Id>> entries);

    /// The list of kNone is empty.
    std::span<const Id> operator[](Id list) const;

private:
    std::vector<Id> starts_;
    std::vector<Id> events_;
};

/// According to the setting, this copy of a message reaches a party.
struct Copy {
    /// This is the Bcast or Dcast that sent the copy.
    const Event* sent = nullptr;
    /// The copy's first path arrives at this true time.
    double arrival_s = 0.0;
    /// Its last path arrives this much later, if the link has multipath.
    std::optional<double> spread_s;
};

/// This tells how a Receive fits the copies that reach its node.
struct ArrivalFit {
    /// This event sent the nearest copy. It is null if no copy reaches the node.
    const Event* sent = nullptr;
    /// The Receive is this much later than that copy.
    double error_s = 0.0;
    double margin_s = 0.0;
    bool within_margin = false;
    /// The frame came over several paths, or together with other copies.
    bool merged = false;
    /// These count the copies that arrived together, and those among them that came from relays.
    std::size_t copies = 0;
    std::size_t relayed_copies = 0;
    /// This end of a relay sent one of the copies, and filters the signal or reads its chips
    /// (early-detect/late-commit).
    const Party* reshaper = nullptr;
};

/// A history is a trace with true times, and with indexes that keep the cost of an event flat.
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

    /// Returns where a node believed itself to be when an event was logged.
    StatedLocation stated(Id node, const Event& when) const;

    /// Only virtual radios have true times.
    bool has_true_times() const { return has_true_times_; }
    double true_s(const Event& event) const { return true_s_[id_of(event)]; }
    /// Converts a time on the clock of an event's node, at which it sent or received.
    double true_s(const Event& event, const Timestamp& time, bool sending) const;

    /// Tells whether the run went on until all that follows from an event could be logged.
    bool is_settled(const Event& event) const { return event.round < unsettled_round_; }
    double end_s() const { return end_s_; }

    /// Returns the first Fault that a node reported in a round, or null.
    const Event* fault(Id node, std::uint64_t round) const;
    bool clock_disturbed(Id node, std::uint64_t round) const;

    /// Each of these returns the first event that fits, or null.
    const Event* fresh(Id nonce) const;
    const Event* received(Id node, Id nonce, Message::Type type) const;
    const Event* sent(Id node, Id nonce, Message::Type type) const;
    /// These two find a frame that names the nonce of another frame.
    const Event* sent_naming(Id node, Id nonce, Message::Type type) const;
    const Event* received_naming(Id node, Id nonce, Message::Type type) const;
    /// This finds a Bcast at a time on the node's own clock, among those logged near `cause`.
    const Event* sent_at(const Event& cause, const Timestamp& time, Message::Type type) const;
    /// These two find a Bcast that overlaps a frame at a true time, or at a time of the node's own.
    const Event* sending_during(const Event& near, Id node, double true_s) const;
    const Event* sending_during(const Event& near, const Timestamp& time) const;

    /// Returns the Bcast and Dcast events of a message.
    std::span<const Id> sends(Id message) const { return sends_[message]; }
    /// Returns the adversaries' Receive events whose messages hold a nonce.
    std::span<const Id> overheard(Id nonce) const { return overheard_[nonce]; }

    /// Returns the digest by which a report names the frames of these two events.
    Digest digest(const Event& first_pass, const Event& second_pass) const;
    /// A node logs a report only if it is about the node's own frames of that round.
    bool would_log(Id node, const Event& sent) const;

    /// Returns nothing unless the link is up and the antenna points at the receiver.
    std::optional<Copy> copy_at(const Event& sent, Id receiver) const;
    ArrivalFit fit(const Event& receive) const;

private:
    /// An index finds events by party and nonce.
    using Index = std::unordered_multimap<std::uint64_t, Id>;

    Id id_of(const Event& event) const { return static_cast<Id>(&event - trace_.events.data()); }
    void index(const Event& event);
    const Event* first_in(const Index& index, Id node, Id nonce, Message::Type type) const;
    /// Returns the node's Bcast events that were logged around `near`.
    std::span<const Id> bcasts_near(const Event& near, Id node) const;

    const Trace& trace_;
    bool has_true_times_;
    std::vector<double> true_s_;
    std::uint64_t unsettled_round_ = std::numeric_limits<std::uint64_t>::max();
    double end_s_ = 0.0;
    EventLists sends_;
    EventLists overheard_;
    EventLists bcasts_;
    std::vector<Id> fresh_;
    Index received_;
    Index sent_;
    Index received_naming_;
    Index sent_naming_;
    /// These are each node's latest Bcast of a first pass, and by digest the Bcast of each second.
    std::map<Id, Id> first_passes_;
    std::map<Digest, Id> second_passes_;
    std::map<std::pair<Id, std::uint64_t>, Id> faults_;
    std::map<std::pair<Id, std::uint64_t>, bool> disturbed_;
};

}  // namespace securend::audit
