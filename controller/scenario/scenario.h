// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"
#include "common/input_error.h"
#include "controller/location/fix.h"
#include "controller/scenario/attack.h"
#include "phy/settings.h"
#include "protocol/policy.h"

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

/// A scenario file, key for key. docs/scenarios.md says what each key means.
namespace securend::scenario {

using Position = std::array<double, 3>;
using controller::Geodetic;

/// The table [radio] holds the receiver's settings, with the rate that the radios are asked for.
struct RadioSection : phy::ReceiverSettings {
    std::optional<double> center_freq_hz;
    std::optional<double> master_clock_hz;
    std::optional<double> tx_gain_db;
    std::optional<double> rx_gain_db;
    bool check_echo = true;
    bool check_shape = false;
    std::optional<double> hop_span_hz;

    bool operator==(const RadioSection&) const = default;
};

struct ProtocolSection {
    std::string kind = "cr-tl";
    double range_m = 100.0;
    std::optional<double> tolerance_m;
    double reply_delay_ms = 10.0;
    bool double_sided = true;
    std::int64_t rounds = 20;
    std::int64_t exchanges_per_decision = 1;
    std::optional<double> timeout_ms;
    double neighbor_lifetime_s = 10.0;
    double velocity_factor = 1.0;
    /// With this, `tolerance_m` is only for distances that read too long.
    std::optional<double> short_tolerance_m{};
    /// All nodes range in one round of broadcasts. Beacon protocols do so anyway, and ignore this.
    bool group = false;
    /// Each frame of a group round has a slot of this length.
    std::optional<double> slot_ms;
};

struct LocationSection {
    /// Every `position_m` counts from this origin. Reading a scenario fills it in where that can be
    /// done.
    std::optional<Geodetic> origin;
    double max_speed_m_s = 2.0;
    double max_age_s = 5.0;
    double max_error_m = 50.0;
};

/// Returns UHD's name for a source of clock and time.
std::string source_name(air::ClockKind reference);

/// Where a node learns its location.
enum class LocationSource { scenario, gpsdo, gpsd };

struct VirtualRadio {
    std::string model = "x310";
    air::ClockKind clock = air::ClockKind::free;
    double clock_ppm = 0.0;
    double report_delay_ms = 0.0;
    std::optional<Position> velocity_m_s;
    std::optional<double> gps_error_m;
    std::optional<bool> gps_has_fix;
    air::Imperfections imperfections;
    std::optional<std::filesystem::path> response_file;

    bool operator==(const VirtualRadio&) const = default;
};

/// The radio of a node, or of one end of an `sdr` relay.
struct Device {
    std::string args;
    std::optional<air::ClockKind> clock;
    std::optional<double> tx_gain_db;
    std::optional<double> rx_gain_db;
    std::optional<std::string> tx_antenna;
    std::optional<std::string> rx_antenna;
    std::optional<VirtualRadio> simulated;
    /// This names a Host. It is empty for a radio at the controller.
    std::string host;

    /// Whether it is a radio of the scenario's own air.
    bool is_virtual() const;

    /// The reference that the host selects.
    air::ClockKind reference() const;

    bool operator==(const Device&) const = default;
};

inline constexpr std::uint16_t kAgentPort = 7340;

/// A computer on which `securend agent` runs.
struct Host {
    std::string name;
    std::string address;
    std::filesystem::path public_key_file;

    bool operator==(const Host&) const = default;
};

/// What an honest node has wrong, without knowing it.
struct NodeErrors {
    Position location_m{};
    double location_age_s = 0.0;
    /// The node's clock reads this much ahead.
    double clock_ns = 0.0;
};

/// The lies of a node that holds a valid key.
struct Insider {
    std::optional<Position> claims_position_m;
    /// The insider's frames leave this much sooner than it says.
    double early_ns = 0.0;
};

struct Node {
    std::string name;
    Position position_m{};
    Device device;
    std::optional<std::filesystem::path> key_file;
    /// The node may run this protocol in place of the scenario's.
    std::optional<std::string> protocol;
    std::optional<NodeErrors> errors;
    std::optional<Insider> insider;
    /// Reading a scenario turns this position into `position_m`.
    std::optional<Geodetic> position_wgs84;
    /// This is false for a real radio that has only its fixes. `position_m` then means nothing.
    bool has_position = true;
    double position_error_m = 0.0;
    LocationSource location_source = LocationSource::scenario;
    /// A node in the controller's own process finds gpsd at this HOST:PORT. The default is
    /// kDefaultGpsdAddress.
    std::optional<std::string> gpsd;
    /// The node may have this top speed in place of the scenario's.
    std::optional<double> max_speed_m_s;

    bool uses_fixes() const { return location_source != LocationSource::scenario; }
    Position velocity_m_s() const;
    Position position_at(double elapsed_s) const;
};

struct RelayEnd {
    Position position_m{};
    std::vector<std::string> reaches;
    Device device;
    /// These two are as in a Node, except that a relay's end must have a position.
    std::optional<Geodetic> position_wgs84;
    bool has_position = true;
};

enum class RelayKind { analog, sdr };

struct Relay {
    std::string name;
    RelayKind kind = RelayKind::analog;
    double delay_ns = 0.0;
    bool one_way = false;
    bool enabled = true;
    double gain_db = 0.0;
    double carrier_shift_hz = 0.0;
    std::vector<RelayEnd> ends;
    std::optional<Attack> attack;

    /// The ends of a relay "mallory" are "mallory-1" and "mallory-2".
    std::string end_name(std::size_t end) const { return name + "-" + std::to_string(end + 1); }
};

/// Two nodes that are joined by a cable, and not over the air.
struct Cable {
    std::string from;
    std::string to;
    double length_m = 0.0;
    double velocity_factor = 1.0;
};

struct Link {
    std::string from;
    std::string to;
    bool both_ways = true;
    bool up = true;
    double nlos_m = 0.0;
    std::optional<std::filesystem::path> taps_file;
};

struct Interference {
    std::filesystem::path file;
    std::string datatype = "cf32_le";
    double sample_rate_hz = 0.0;
    double power_db = 0.0;
    double frequency_offset_hz = 0.0;
    double duty_cycle = 1.0;
};

/// Noise over the whole band, at every radio.
struct Jammer {
    double power_db = 0.0;
    bool enabled = true;
};

struct Fault {
    std::string radio;
    air::FaultKind kind = air::FaultKind::overflow;
    /// Round 0 is before the clocks are set.
    std::int64_t round = 1;
    double after_ms = 0.0;
    double duration_ms = 1.0;
    double amount_ns = 100.0;
};

/// A box-shaped room reaches from the origin to `size_m`. Its walls give multipath to every link
/// that has no `taps_file` and no cable.
struct Room {
    Position size_m{};
    /// Each reflection loses this much.
    double wall_loss_db = 4.0;
};

struct AirSection {
    std::int64_t seed = 1;
    std::optional<double> snr_db;
    double start_time_s = 0.0;
    double adversary_velocity_factor = 1.0;
    double random_faults_per_s = 0.0;
    std::vector<Link> links;
    std::vector<Interference> interference;
    std::vector<Fault> faults;
    std::optional<Jammer> jammer;
    /// Other programs can join a run's air as guests, by this name.
    std::optional<std::string> name;
    std::optional<Room> room{};
};

/// One key given a new value: {"relay.mallory.delay_ns", "400"}. The value is TOML, or a bare word.
struct Setting {
    std::string key;
    std::string value;
};

struct Change {
    std::int64_t round = 1;
    std::vector<Setting> settings;
};

/// Where each key came from, so that later checks can name its line.
struct Origin {
    std::string file;
    /// The line numbers are listed under paths such as "node.1.name".
    std::map<std::string, std::size_t> lines;

    /// Names the line of the key, or of the nearest table around it.
    InputError error(std::string key, const std::string& cause) const;

    /// Calls `read`, and adds the key's line to an error in the file that the key names.
    auto reading(const std::string& key, const auto& read) const {
        try {
            return read();
        } catch (const InputError& in_file) {
            throw error(key, in_file.what());
        }
    }
};

struct Scenario {
    std::optional<std::filesystem::path> calibration;
    std::optional<std::filesystem::path> trusted_keys;
    std::optional<std::filesystem::path> controller_key;
    std::vector<Host> hosts;
    RadioSection radio;
    ProtocolSection protocol;
    LocationSection location;
    std::vector<Node> nodes;
    std::vector<Cable> cables;
    std::vector<Relay> relays;
    AirSection air;
    std::vector<Change> changes;
    Origin origin;

    bool is_virtual() const { return nodes.front().device.is_virtual(); }

    /// Whether every node is on a shared reference or GPS, as beacons need.
    bool clocks_synchronised() const;

    bool has_moving_nodes() const;
    bool has_interference() const;
    /// Whether interference, or a virtual radio's imperfections, can change a node's own echo.
    bool echoes_may_change() const;

    bool has_attacks() const;
    /// Returns the index in `nodes` of a node that is known to be there.
    std::size_t node_index(const std::string& name) const;
    const Node& node_named(const std::string& name) const { return nodes.at(node_index(name)); }
    /// The node's own protocol, or else the scenario's.
    const std::string& protocol_of(const Node& node) const {
        return node.protocol ? *node.protocol : protocol.kind;
    }
    double longest_link_m() const;
    double adversary_speed_m_s() const;

    double center_freq_hz() const { return radio.center_freq_hz.value_or(2.45e9); }
    phy::ReceiverSettings receiver(double sample_rate_hz) const;

    /// Returns the carriers of a decision that hops, in rising order, for radios that gave this
    /// rate. Their number does not depend on that rate. The list is empty without `hop_span_hz`.
    std::vector<double> hop_carriers_hz(double sample_rate_hz) const;

    /// The tolerance is 0 where the scenario leaves it to the calibration.
    protocol::Policy policy() const;
};

/// A radio of the scenario, whoever owns it.
struct NamedDevice {
    std::string name;
    /// This is the path of the radio's table, as Origin lists it.
    std::string key;
    const Device* device;
    Position position_m;
    /// The pointer is null for a node's radio.
    const RelayEnd* relay_end;
};

/// The nodes' radios in order, then the two of each `sdr` relay.
std::vector<NamedDevice> devices_of(const Scenario& scenario);

/// Returns null if no cable joins the two nodes.
const Cable* cable_between(const Scenario& scenario, const Node& one, const Node& other);

/// The time of flight that the scenario states: through their cable, or else in a straight line.
double stated_flight_s(const Scenario& scenario, const Node& one, const Node& other);

/// Returns how long a host may wait between polls of its radio and still be on time, at this rate.
/// The result is not positive if Δ or an `sdr` relay's delay is too short for the frames.
double longest_host_wait_s(const Scenario& scenario, double sample_rate_hz);

/// Returns how far a hop's carrier may lie from the center, if its frames are to stay in the span.
double farthest_hop_hz(double hop_span_hz, double sample_rate_hz);

/// The longest burst that an `sdr` relay forwards whole.
std::size_t relay_burst_samples(const Scenario& scenario);

/// Returns the longest that one exchange can take. A group round is one exchange.
double longest_exchange_s(const Scenario& scenario);

/// Returns about how long a round takes if no frame is lost and every radio is prompt.
double usual_round_s(const Scenario& scenario);

/// Says what to change if neighbors expire during a round of this length. Otherwise it is empty.
std::string lifetime_warning(const Scenario& scenario, double round_s);

/// The least Δ, and the least delay of an `sdr` relay, that the frames' own length allows.
double least_reply_delay_s(const Scenario& scenario, double sample_rate_hz);
double least_sdr_delay_s(const Scenario& scenario, double sample_rate_hz);

}  // namespace securend::scenario
