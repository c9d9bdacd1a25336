// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/device_checks.h"

#include "common/network_address.h"
#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/scenario/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace securend::scenario {
namespace {

void check_device(const Scenario& scenario, const NamedDevice& radio) {
    const Device& device = *radio.device;
    const auto refuse = [&](const char* key, const std::string& cause) {
        return scenario.origin.error(radio.key + "." + key, cause);
    };
    if (device.args.empty()) {
        throw refuse("device", fmt::format("{} needs a device: \"type=virtual\", or UHD's "
                                           "arguments such as \"type=b200,serial=...\"",
                                           radio.name));
    }
    std::string args = lower_case(device.args);
    std::erase(args, ' ');
    const auto has = [&](const char* part) {
        return ("," + args + ",").find(part) != std::string::npos;
    };
    // With a name, a virtual radio is on an air that follows the wall clock, and counts as real.
    if (!device.is_virtual() && has(",type=virtual,") && !has(",name=")) {
        throw refuse("device",
                     "\"type=virtual\" stands alone; describe the radio in 'virtual', or add name= "
                     "to rehearse real radios");
    }
    if (device.is_virtual() != scenario.is_virtual()) {
        throw refuse("device", "virtual and real radios cannot hear each other; use one kind");
    }
    if (device.is_virtual()) {
        return;
    }
    if (!scenario.radio.center_freq_hz || !(device.tx_gain_db || scenario.radio.tx_gain_db)) {
        throw refuse("device", fmt::format("{} is a real radio, and transmits only once the "
                                           "scenario states 'center_freq' and 'tx_gain_db'",
                                           radio.name));
    }
}

}  // namespace

void check_devices(const Scenario& scenario) {
    std::set<std::pair<std::string, std::string>> real_devices;
    for (const NamedDevice& radio : devices_of(scenario)) {
        check_device(scenario, radio);
        if (!scenario.is_virtual() &&
            !real_devices.emplace(radio.device->host, radio.device->args).second) {
            throw scenario.origin.error(radio.key + ".device",
                                        "two radios name the same device; add serial= or addr=");
        }
    }
}

void check_hosts(const Scenario& scenario) {
    std::vector<std::string> hosts;
    std::set<std::string> addresses;
    for (const Host& host : scenario.hosts) {
        const std::string key = fmt::format("host.{}", hosts.size());
        if (const auto fault = fault_in_name(host.name)) {
            throw scenario.origin.error(key + ".name", *fault);
        }
        const std::string address = scenario.origin.reading(
            key + ".address", [&] { return parse_address(host.address, kAgentPort).text(); });
        if (std::ranges::count(hosts, host.name) > 0 || !addresses.insert(address).second) {
            throw scenario.origin.error(key, "two hosts have the same name or address");
        }
        hosts.push_back(host.name);
    }
    for (const NamedDevice& radio : devices_of(scenario)) {
        const std::string& host = radio.device->host;
        if (host.empty()) {
            continue;
        }
        const auto refuse = [&](const std::string& cause) {
            return scenario.origin.error(radio.key + ".host", cause);
        };
        if (std::ranges::count(hosts, host) == 0) {
            throw refuse(fmt::format("there is no [[host]] named '{}'; {}", host,
                                     hosts.empty() ? "add one, with its address and public key"
                                                   : suggestion(host, hosts)));
        }
        if (!scenario.controller_key) {
            throw refuse(
                "agents serve only controllers that they know, so name a "
                "'controller_key'; `securend keygen --host` makes one");
        }
    }
}

}  // namespace securend::scenario
