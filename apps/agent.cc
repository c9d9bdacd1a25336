// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/agent.h"

#include "apps/commands.h"
#include "apps/interrupt.h"
#include "controller/location/fix_source.h"
#include "controller/uhd/local_site.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace securend::apps {
namespace {

struct AgentArguments {
    std::string key;
    std::vector<std::string> controllers;
    std::vector<std::string> devices;
    std::vector<std::string> bands;
    std::optional<double> max_tx_gain_db;
    std::string listen = "127.0.0.1";
    std::vector<std::string> node_keys;
    std::string gpsd = controller::kDefaultGpsdAddress;
    std::vector<std::string> relay_peers;
    std::optional<std::int64_t> relay_port;
};

remote::FrequencyBand parse_band(const std::string& text) {
    remote::FrequencyBand band;
    const char* end = text.data() + text.size();
    const char* colon = std::from_chars(text.data(), end, band.lowest_hz).ptr;
    const bool is_sound = colon != end && *colon == ':' &&
                          std::from_chars(colon + 1, end, band.highest_hz).ptr == end &&
                          band.lowest_hz >= 1e6 && band.lowest_hz < band.highest_hz;
    if (!is_sound) {
        throw InputError(fmt::format(
            "--band is '{}'; it takes LOW:HIGH in hertz, such as 2400e6:2483.5e6", text));
    }
    return band;
}

NetworkAddress address_after(const char* flag, const std::string& text) {
    try {
        return parse_address(text, scenario::kAgentPort);
    } catch (const InputError& error) {
        throw InputError(fmt::format("{} is '{}'; {}", flag, text, error.what()));
    }
}

remote::Limits limits_of(const AgentArguments& arguments) {
    remote::Limits limits{.devices = arguments.devices, .max_tx_gain_db = arguments.max_tx_gain_db};
    std::ranges::transform(arguments.bands, std::back_inserter(limits.bands), parse_band);
    for (const std::string& peer : arguments.relay_peers) {
        limits.relay_peers.push_back(address_after("--relay-peer", peer).host);
    }
    if (!std::isfinite(limits.max_tx_gain_db.value_or(0))) {
        throw InputError("--max-tx-gain-db takes a number");
    }
    for (const std::string& device : limits.devices) {
        if (device.find('=') == std::string::npos) {
            throw InputError(
                fmt::format("--device is '{}'; it takes UHD's arguments, such as "
                            "type=b200,serial=31A7F2C or type=virtual",
                            device));
        }
        if (!remote::names_virtual_device(device) &&
            (limits.bands.empty() || !limits.max_tx_gain_db)) {
            throw InputError("an agent lends a real radio only with --band and --max-tx-gain-db");
        }
    }
    return limits;
}

remote::AgentSettings settings_of(const AgentArguments& arguments) {
    const std::int64_t relay_port = arguments.relay_port.value_or(0);
    if (relay_port < 0 || relay_port > UINT16_MAX) {
        throw InputError(fmt::format("--relay-port is {}; it takes 1 to 65535", relay_port));
    }
    if (const auto fault = controller::fault_in_gpsd_address(arguments.gpsd)) {
        throw InputError("--gpsd: " + *fault);
    }
    remote::AgentSettings settings{.address = address_after("--listen", arguments.listen),
                                   .key = controller::read_host_key(arguments.key),
                                   .limits = limits_of(arguments),
                                   .gpsd_address = arguments.gpsd,
                                   .relay_port = static_cast<std::uint16_t>(relay_port)};
    for (const std::string& file : arguments.controllers) {
        settings.controllers.merge(controller::read_host_public_keys(file));
    }
    for (const std::string& file : arguments.node_keys) {
        const auto [name, key] = controller::read_signing_key(file);
        if (!settings.node_keys.emplace(name, key).second) {
            throw InputError(file, 0, fmt::format("is a second key for '{}'", name));
        }
    }
    return settings;
}

void log_line(const std::string& line) {
    // A full disk or a closed pipe must not end the thread that watches the controller.
    const std::string text = fmt::format("{:%F %T} {}\n", fmt::localtime(std::time(nullptr)), line);
    std::fputs(text.c_str(), stdout);
    std::fflush(stdout);
}

int execute(const AgentArguments& arguments) {
    const remote::AgentSettings settings = settings_of(arguments);
    const std::atomic<bool>& stop = interruption();
    remote::Agent agent(settings, controller::make_local_site, log_line);
    log_line("listening on " + NetworkAddress{settings.address.host, agent.port()}.text());
    agent.serve(stop);
    return kExitDone;
}

}  // namespace

Command agent_command() {
    const auto arguments = std::make_shared<AgentArguments>();
    return {
        "agent",
        "Lend this host's radios to a controller on another",
        "securend agent --key roof.key --controller desk.pub --device type=virtual\n"
        "  securend agent --key roof.key --controller desk.pub --listen 192.0.2.7 \\\n"
        "      --device type=b200,serial=31A7F2C --band 2400e6:2483.5e6 --max-tx-gain-db 60",
        {{"--key FILE", "This host's key, from `securend keygen --host`", &arguments->key, true},
         {"--controller FILE", "The .pub files of the controllers that it serves",
          &arguments->controllers, true},
         {"--device ARGS", "The radios that it lends, by UHD's arguments", &arguments->devices,
          true},
         {"--band LOW:HIGH", "The bands in hertz that they may use", &arguments->bands},
         {"--max-tx-gain-db DB", "The most transmit gain that they may use",
          &arguments->max_tx_gain_db},
         {"--listen ADDRESS", "Its own IP address, with a port or not (default: 127.0.0.1:7340)",
          &arguments->listen},
         {"--node-key FILE", "The keys of its nodes, for scenarios with trusted_keys",
          &arguments->node_keys},
         {"--gpsd ADDRESS", "The gpsd that its nodes may ask (default: localhost:2947)",
          &arguments->gpsd},
         {"--relay-peer HOST", "The other hosts to which a relay's end may connect",
          &arguments->relay_peers},
         {"--relay-port PORT", "Where a relay's end waits for the other one (default: any)",
          &arguments->relay_port}},
        [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
