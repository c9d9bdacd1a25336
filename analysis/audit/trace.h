// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/audit.h"
#include "core/timestamp.h"

#include <array>
#include <iosfwd>
#include <limits>
#include <map>
#include <optional>

/// The audit sees a run as the paper's setting (definition 1) and trace (definition 4).
namespace securend::audit {

/// Parties, nonces, messages and events are numbered, each from 0.
using Id = std::uint32_t;
inline constexpr Id kNone = std::numeric_limits<Id>::max();

using Place = std::array<double, 3>;

enum class Protocol { naive, b_t, b_tl, cr_t, cr_tl };
inline constexpr std::array kProtocolNames{"naive", "b-t", "b-tl", "cr-t", "cr-tl"};

/// A node says that it is here, if it knows, and how far off that may be.
struct StatedLocation {
    std::optional<Place> location_m;
    double error_m = 0.0;

    bool operator==(const StatedLocation&) const = default;
};

/// A party is a node, or an end of a relay.
struct Party {
    enum class Role { absent, correct, insider, relay_end };

    Role role = Role::absent;
    /// The party stands here at time 0.
    Place position_m{};
    Place velocity_m_s{};
    /// This is false for a real radio whose place is known only from its fixes.
    bool has_position = true;

    /// If this holds no location, the node's Locate events give it.
    StatedLocation stated;
    Protocol protocol = Protocol::naive;
    bool trusted = true;

    bool enabled = true;
    std::vector<Id> reaches;
    double relay_delay_s = 0.0;
    bool guesses_chips = false;
    bool filters = false;

    bool is_correct() const { return role == Role::correct; }
    bool is_node() const { return role == Role::correct || role == Role::insider; }
    bool is_adversarial() const { return role == Role::insider || role == Role::relay_end; }
    Place position_at(double time_s) const;
};

/// A link is one direction of the air between two parties.
struct Link {
    bool declared = false;
    bool up = true;
    double nlos_m = 0.0;
    /// The first and the last path arrive this long after a direct one would.
    std::optional<std::pair<double, double>> taps_s;
};

struct Setting {
    std::uint64_t first_round = 1;
    double start_s = 0.0;
    bool is_virtual = true;
    bool calibrated = true;
    bool interference = false;
    bool open_to_guests = false;
    bool double_sided = true;
    /// This is set if the nodes range in group rounds.
    std::optional<double> group_slot_s;
    std::size_t exchanges_per_decision = 1;
    /// This is 0 unless decisions hop. Their range may then be this much under the shortest hop's.
    double hop_allowance_m = 0.0;
    double range_m = 0.0;
    /// A distance may read too long by the first of these, and too short by the second.
    double tolerance_m = 0.0;
    double short_tolerance_m = 0.0;
    double short_error_m = 0.0;
    double max_location_error_m = 0.0;
    double speed_m_s = 0.0;
    double adversary_speed_m_s = 0.0;
    double reply_delay_s = 0.0;
    double timeout_s = 0.0;
    double sample_s = 0.0;
    double frame_s = 0.0;
    /// The parties are indexed by Id. Those beyond the end are absent.
    std::vector<Party> parties;
    std::map<std::pair<Id, Id>, Link> declared_links;

    const Party& party(Id id) const;
    Link link(Id from, Id to) const;
    double distance_m(Id from, Id to, double time_s) const;
    /// Returns the paper's (dist + nlos) / v.
    double flight_s(Id from, Id to, double time_s) const;
    /// Returns the paper's Δrelay, the least delay of any adversary. Without one it is infinite.
    double relay_delay_s() const;
};

/// This mapping turns a virtual radio's times into true ones.
struct ClockTruth {
    std::uint64_t round = 0;
    double from_s = 0.0;
    double air_s = 0.0;
    Timestamp reads;
    double clock_ppm = 0.0;
    double send_lag_s = 0.0;
    double receive_lag_s = 0.0;
    bool disturbed = false;
};

/// A report names a node's two frames of a group round by this hash of their nonces.
using Digest = std::array<std::uint8_t, 8>;

struct Message {
    enum class Type {
        unknown,
        beacon,
        challenge,
        response,
        final_frame,
        authenticator,
        first_pass,
        second_pass,
        report
    };

    /// A report says that a peer's two frames came this long after its sender's first left.
    struct Entry {
        Digest heard{};
        std::array<double, 2> arrivals_s{};
    };

    Type type = Type::unknown;
    Id nonce = kNone;
    /// This is the sender by the message's own word, or the node that a challenge is for.
    Id party = kNone;
    /// The message names these nonces of other frames.
    Id n1 = kNone;
    Id n2 = kNone;
    Id n3 = kNone;
    std::uint64_t round = 0;
    Timestamp time;
    double reply_delay_s = 0.0;
    double round_trip_s = 0.0;
    StatedLocation stated;

    /// A frame of a pass names the node that opened its round, by its place among the nodes.
    std::uint64_t opener = 0;
    /// A report's sender sent these two frames, `period_s` apart.
    Digest sent{};
    double period_s = 0.0;
    std::vector<Entry> entries;

    bool is_signed() const {
        return type == Type::beacon || type == Type::authenticator || type == Type::report;
    }
    bool is_of_a_pass() const { return type == Type::first_pass || type == Type::second_pass; }
};
inline constexpr std::array kMessageNames{"unknown",    "beacon",      "challenge",
                                          "response",   "final",       "authenticator",
                                          "first-pass", "second-pass", "report"};

constexpr const char* name_of(Message::Type type) {
    return kMessageNames.at(static_cast<std::size_t>(type));
}

struct Event {
    enum class Type { nd_start, fresh, bcast, dcast, receive, neighbor, fault, locate };

    Type type = Type::nd_start;
    Id node = kNone;
    std::uint64_t round = 0;
    std::size_t line = 0;
    /// The time is on the node's clock, unless `in_true_time` is set.
    Timestamp time;
    bool in_true_time = false;
    double logged_s = 0.0;
    double sigma_s = 0.0;
    Id nonce = kNone;
    Id message = kNone;
    /// An NDstart is with this peer.
    Id peer = kNone;
    /// A Neighbor event says that `to` could hear `from` at `at`.
    Id from = kNone;
    Id to = kNone;
    Timestamp at;
    /// A Dcast's antenna pattern holds these parties. If it is empty, it holds all.
    std::vector<Id> reaches;
    /// A Fault's reason is an index into Trace::fault_reasons.
    Id reason = kNone;
};
inline constexpr std::array kEventNames{"NDstart", "Fresh",    "Bcast", "Dcast",
                                        "Receive", "Neighbor", "Fault", "Locate"};

constexpr const char* name_of(Event::Type type) {
    return kEventNames.at(static_cast<std::size_t>(type));
}

struct Trace {
    bool completed = true;
    /// The parties' names are indexed by Id.
    std::vector<std::string> names;
    std::vector<std::string> fault_reasons;
    /// The settings are in the order of their rounds. A run that ended before the first has none.
    std::vector<Setting> settings;
    /// Each party's mappings are in the order of time.
    std::map<Id, std::vector<ClockTruth>> clocks;
    std::size_t nonces = 0;
    /// Digests need the bytes of the nonces of passes.
    std::map<Id, std::array<std::uint8_t, 16>> nonce_bytes;
    /// Each message stands here once, however often it was sent and received.
    std::vector<Message> messages;
    std::vector<Event> events;
    /// For each node, this lists its Locate events in order, each with the location that it found.
    std::map<Id, std::vector<std::pair<Id, StatedLocation>>> located;
};

/// Both functions throw InputError for a damaged run.
Trace read_trace(const std::filesystem::path& folder);
Trace read_trace(std::istream& setting, std::istream& truth, std::istream& events, bool completed);

Report audit_trace(const Trace& trace);

}  // namespace securend::audit
