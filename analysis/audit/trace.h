// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/audit.h"
#include "core/timestamp.h"

#include <array>
#include <iosfwd>
#include <limits>
#include <map>
#include <optional>

/// A run as the audit sees it: the paper's setting and trace.
namespace securend::audit {

/// Parties, nonces, messages and events are numbered, each from 0.
using Id = std::uint32_t;
inline constexpr Id kNone = std::numeric_limits<Id>::max();

using Place = std::array<double, 3>;

enum class Protocol { naive, b_t, b_tl, cr_t, cr_tl };
inline constexpr std::array kProtocolNames{"naive", "b-t", "b-tl", "cr-t", "cr-tl"};

/// Where a node says that it is, if it knows, and how far off that may be.
struct Stated {
    std::optional<Place> location_m;
    double error_m = 0.0;

    bool operator==(const Stated&) const = default;
};

/// A node, or an end of a relay.
struct Party {
    enum class Role { absent, correct, insider, relay_end };

    Role role = Role::absent;
    /// At time 0.
    Place position_m{};
    Place velocity_m_s{};
    /// False for a real radio that has only its fixes.
    bool has_position = true;

    /// Without a location, its Locate events tell.
    Stated stated;
    Protocol protocol = Protocol::naive;
    bool trusted = true;

    bool enabled = true;
    std::vector<Id> reaches;
    double relay_delay_s = 0.0;
    bool guesses_chips = false;
    bool filters = false;

    bool is_correct() const { return role == Role::correct; }
    bool is_adversarial() const { return role == Role::insider || role == Role::relay_end; }
    Place position_at(double time_s) const;
};

struct Link {
    bool declared = false;
    bool up = true;
    double nlos_m = 0.0;
    /// The delays of the first and the last path, after the direct one's.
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
    std::size_t exchanges_per_decision = 1;
    double range_m = 0.0;
    double tolerance_m = 0.0;
    double short_error_m = 0.0;
    double max_location_error_m = 0.0;
    double speed_m_s = 0.0;
    double adversary_speed_m_s = 0.0;
    double reply_delay_s = 0.0;
    double timeout_s = 0.0;
    double sample_s = 0.0;
    double frame_s = 0.0;
    /// By Id. Those beyond its end are absent.
    std::vector<Party> parties;
    std::map<std::pair<Id, Id>, Link> declared_links;

    const Party& party(Id id) const;
    Link link(Id from, Id to) const;
    double distance_m(Id from, Id to, double time_s) const;
    /// The paper's (dist + nlos) / v.
    double flight_s(Id from, Id to, double time_s) const;
    /// The paper's Δrelay: the least of any adversary's. Infinite if there is none.
    double relay_delay_s() const;
};

/// Turns a virtual radio's times into true ones.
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

struct Message {
    enum class Type { unknown, beacon, challenge, response, final_frame, authenticator };

    Type type = Type::unknown;
    Id nonce = kNone;
    /// Who signed it, by its own word; or whom a challenge is for.
    Id party = kNone;
    /// The nonces of other frames that it names.
    Id n1 = kNone;
    Id n2 = kNone;
    Id n3 = kNone;
    std::uint64_t round = 0;
    Timestamp time;
    double reply_delay_s = 0.0;
    double round_trip_s = 0.0;
    Stated stated;

    bool is_signed() const { return type == Type::beacon || type == Type::authenticator; }
};
inline constexpr std::array kMessageNames{"unknown",  "beacon", "challenge",
                                          "response", "final",  "authenticator"};

constexpr const char* name_of(Message::Type type) {
    return kMessageNames.at(static_cast<std::size_t>(type));
}

struct Event {
    enum class Type { nd_start, fresh, bcast, dcast, receive, neighbor, fault, locate };

    Type type = Type::nd_start;
    Id node = kNone;
    std::uint64_t round = 0;
    std::size_t line = 0;
    /// On the node's clock, unless it is true time already.
    Timestamp time;
    bool in_true_time = false;
    double logged_s = 0.0;
    double sigma_s = 0.0;
    Id nonce = kNone;
    Id message = kNone;
    /// Whom NDstart is with.
    Id peer = kNone;
    /// Neighbor: `to` could hear `from` at `at`.
    Id from = kNone;
    Id to = kNone;
    Timestamp at;
    /// A Dcast's antenna pattern. Empty for all directions.
    std::vector<Id> reaches;
    /// A Fault's, in Trace::fault_reasons.
    Id reason = kNone;
};
inline constexpr std::array kEventNames{"NDstart", "Fresh",    "Bcast", "Dcast",
                                        "Receive", "Neighbor", "Fault", "Locate"};

constexpr const char* name_of(Event::Type type) {
    return kEventNames.at(static_cast<std::size_t>(type));
}

struct Trace {
    bool completed = true;
    /// Of the parties, by Id.
    std::vector<std::string> names;
    std::vector<std::string> fault_reasons;
    /// In the order of their rounds. None if the run ended before the first.
    std::vector<Setting> settings;
    /// By party, in the order of time.
    std::map<Id, std::vector<ClockTruth>> clocks;
    std::size_t nonces = 0;
    /// Each only once, however often it was sent and received.
    std::vector<Message> messages;
    std::vector<Event> events;
    /// By node: the Id of each of its Locate events, in order, with what it found.
    std::map<Id, std::vector<std::pair<Id, Stated>>> located;
};

/// Both throw InputError.
Trace read_trace(const std::filesystem::path& folder);
Trace read_trace(std::istream& setting, std::istream& truth, std::istream& events, bool completed);

Report audit_trace(const Trace& trace);

}  // namespace securend::audit
