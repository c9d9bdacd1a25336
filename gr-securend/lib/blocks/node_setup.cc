// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/node_setup.h"

#include "blocks/radio_limits.h"
#include "protocol/autopilot.h"
#include "protocol/key_file.h"

#include <filesystem>
#include <fstream>
#include <mutex>
#include <set>

namespace gr::securend {
namespace {

namespace fs = std::filesystem;
namespace protocol = ::securend::protocol;
using ::securend::require_within;

/// Random keys by name, so that the nodes of one process can trust each other without files.
class ThrowAwayKeys {
public:
    static std::shared_ptr<ThrowAwayKeys> of_this_process() {
        static std::mutex mutex;
        static std::weak_ptr<ThrowAwayKeys> current;
        const std::scoped_lock lock(mutex);
        std::shared_ptr<ThrowAwayKeys> keys = current.lock();
        if (!keys) {
            current = keys = std::make_shared<ThrowAwayKeys>();
        }
        return keys;
    }

    protocol::SigningKey of(const std::string& name) {
        const std::scoped_lock lock(d_mutex);
        return d_keys.try_emplace(name, protocol::Entropy().draw<protocol::KeySeed>())
            .first->second;
    }

private:
    std::mutex d_mutex;
    std::map<std::string, protocol::SigningKey> d_keys;
};

auto read_key_file(const std::string& path, const auto& parse) {
    constexpr std::uintmax_t kMostBytes = 1U << 20U;
    std::error_code error;
    const std::uintmax_t size = fs::file_size(path, error);
    if (error || size > kMostBytes) {
        throw std::invalid_argument(path + ": " + (error ? error.message() : "is over 1 MiB"));
    }
    std::string text(size, '\0');
    if (!std::ifstream(path, std::ios::binary).read(text.data(), std::ssize(text))) {
        throw std::invalid_argument(path + ": cannot be read");
    }
    try {
        return parse(text);
    } catch (const protocol::KeyFileError& fault) {
        const std::string line = fault.line() > 0 ? ":" + std::to_string(fault.line()) : "";
        throw std::invalid_argument(path + line + ": " + fault.what());
    }
}

protocol::SigningKey own_key(const node_settings& given, ThrowAwayKeys& throw_away) {
    if (given.key_file.empty()) {
        return throw_away.of(given.name);
    }
    return read_key_file(given.key_file, [&](std::string_view text) {
        const fs::perms permissions = fs::status(given.key_file).permissions();
        return protocol::SigningKey(
            protocol::parse_secret_key(text, protocol::kNodeKeyLabels, permissions).key);
    });
}

protocol::TrustedKeys trusted_keys(const node_settings& given, const protocol::PublicKey& own,
                                   ThrowAwayKeys& throw_away) {
    protocol::TrustedKeys trusted;
    if (given.trusted_keys.empty()) {
        if (!given.key_file.empty() && !given.peers.empty()) {
            throw std::invalid_argument("a node with a key_file needs trusted_keys for its peers");
        }
        for (const std::string& peer : given.peers) {
            trusted[peer] = throw_away.of(peer).public_key();
        }
        return trusted;
    }
    trusted = read_key_file(given.trusted_keys, protocol::parse_trusted_keys);
    for (const std::string& peer : given.peers) {
        if (!trusted.contains(peer)) {
            throw std::invalid_argument(given.trusted_keys + ": has no key for '" + peer + "'");
        }
    }
    if (const auto listed = trusted.find(given.name);
        listed != trusted.end() && listed->second != own) {
        throw std::invalid_argument("key_file must hold the key that " + given.trusted_keys +
                                    " lists for '" + given.name + "'");
    }
    return trusted;
}

const protocol::Kind* kind_named(const std::string& name) {
    if (const protocol::Kind* kind = protocol::find_kind(name)) {
        return kind;
    }
    std::string known;
    for (const std::string& each : protocol::kind_names()) {
        known += (known.empty() ? "" : ", ") + each;
    }
    throw std::invalid_argument("protocol must be one of " + known + ", not '" + name + "'");
}

protocol::Policy policy_of(const node_settings& given, const protocol::Airtime& airtime) {
    require_within("range_m", given.range_m, 1e-3, 1e7);
    require_within("velocity_factor", given.velocity_factor, 0.1, 1.0);
    require_within("reply_delay_ms", given.reply_delay_ms,
                   1e3 * (airtime.before_marker_s + airtime.after_marker_s), 1e3);
    const double reply_delay_s = given.reply_delay_ms * 1e-3;
    require_within("interval_s", given.interval_s,
                   protocol::Autopilot::least_interval_s(reply_delay_s), 1e6);
    return {.kind = kind_named(given.protocol),
            .range_m = given.range_m,
            .tolerance_m = given.calibration ? given.calibration->tolerance_m : 0.0,
            .propagation_speed_m_s = given.velocity_factor * protocol::kSpeedOfLight_m_s,
            .reply_delay_s = reply_delay_s,
            .timeout_s = protocol::Autopilot::timeout_s(reply_delay_s)};
}

protocol::RadioDelays delays_of(const calibration& measured, const protocol::Policy& policy) {
    constexpr double kLongest_ns = 1e7;
    require_within("tx_delay_ns", measured.tx_delay_ns, -kLongest_ns, kLongest_ns);
    require_within("rx_delay_ns", measured.rx_delay_ns, -kLongest_ns, kLongest_ns);
    require_within("tolerance_m", measured.tolerance_m, 1e-6, 1e7);
    protocol::RadioDelays delays{measured.tx_delay_ns * 1e-9, measured.rx_delay_ns * 1e-9};
    if (measured.echo_ns) {
        require_within("echo_ns", *measured.echo_ns, 1e-3, kLongest_ns);
        delays.echo_s = *measured.echo_ns * 1e-9;
        delays.echo_limit_s = ::securend::least_echo_limit_s(policy);
    }
    return delays;
}

std::shared_ptr<const CalibrationFile> calibration_file_of(
    const node_settings& given, [[maybe_unused]] const protocol::Policy& policy) {
    if (given.calibration_file.empty()) {
        if (given.check_shape || given.tolerance_m) {
            throw std::invalid_argument("check_shape and tolerance_m need a calibration_file");
        }
        return nullptr;
    }
    if (given.calibration) {
        throw std::invalid_argument("give a calibration or a calibration_file, and not both");
    }
    require_within("tolerance_m", given.tolerance_m.value_or(1.0), 1e-6, 1e7);
#ifdef SECUREND_READS_CALIBRATION_FILES
    return CalibrationFile::read(given, policy);
#else
    throw std::invalid_argument(
        "calibration_file needs a build of the whole of securend, and this module was built alone");
#endif
}

void check_identity(const node_settings& given, const protocol::Kind& kind) {
    if (given.name.empty()) {
        throw std::invalid_argument("a node needs a name");
    }
    for (const std::string& peer : given.peers) {
        if (peer.empty() || peer == given.name) {
            throw std::invalid_argument("peers must be the names of other nodes");
        }
    }
    if (kind.signs_location && !given.position_m) {
        throw std::invalid_argument(given.protocol + " needs the node's position_m");
    }
    for (const double coordinate_m : given.position_m.value_or(protocol::Location{})) {
        require_within("position_m", coordinate_m, -1e8, 1e8);
    }
    if (kind.exchange == protocol::Exchange::beacon && given.run_id.empty() &&
        !(given.key_file.empty() && given.trusted_keys.empty())) {
        throw std::invalid_argument(
            "beacons under stored keys need a run_id that is new for each run, or those of an "
            "earlier run could be replayed");
    }
}

/// Every node sorts the same names, and so all have the same roster.
void set_up_group_rounds(const node_settings& given, protocol::NodeSettings& settings) {
    std::set<std::string> names(given.peers.begin(), given.peers.end());
    names.insert(given.name);
    if (names.size() < 2 || names.size() > protocol::GroupTimetable::kMostNodes) {
        throw std::invalid_argument(
            "with group, peers must name all the other nodes, from 1 to 255");
    }
    settings.roster.assign(names.begin(), names.end());
    settings.policy.group_slot_s = protocol::GroupTimetable::usual_slot_s(
        settings.airtime.before_marker_s + settings.airtime.after_marker_s);
    require_within("interval_s", given.interval_s,
                   protocol::Autopilot::least_interval_s({settings.policy, names.size()}), 1e6);
}

}  // namespace

NodeSetup set_up_node(const node_settings& given) {
    const ::securend::phy::ReceiverSettings receiver{given.sample_rate, {given.ranging_chips}};
    ::securend::validate_transmitter(receiver.waveform, given.sample_rate, given.tick_rate);

    // A run's id is public, so a seeded stream serves to hash it.
    const auto run = protocol::Entropy::seeded(0, given.run_id).draw<protocol::RunId>();
    protocol::NodeSettings settings{.name = given.name,
                                    .run = run,
                                    .location = given.position_m,
                                    .airtime = ::securend::airtime_of(receiver, given.group)};
    protocol::Policy& policy = settings.policy = policy_of(given, settings.airtime);
    check_identity(given, *policy.kind);
    if (given.group && policy.method() != protocol::Method::one_way) {
        set_up_group_rounds(given, settings);
    }
    if (given.calibration) {
        settings.delays = delays_of(*given.calibration, policy);
        policy.noise = ::securend::noise_limit_of(receiver, policy, policy.tolerance_m);
    }
    const std::shared_ptr<ThrowAwayKeys> throw_away = ThrowAwayKeys::of_this_process();
    const protocol::SigningKey key = own_key(given, *throw_away);
    settings.trusted_keys = trusted_keys(given, key.public_key(), *throw_away);
    return {settings, key, throw_away, calibration_file_of(given, policy)};
}

}  // namespace gr::securend
