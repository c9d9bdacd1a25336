// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/sites.h"

#include "controller/location/fix_source.h"
#include "controller/testbed/keys.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::controller {
namespace {

using scenario::Scenario;

site::Open order_for(const std::string& host, const Scenario& scenario, Purpose purpose,
                     air::PacedAir* air) {
    const scenario::RadioSection& common = scenario.radio;
    site::Open open{.receiver = scenario.receiver(common.sample_rate_hz),
                    .center_freq_hz = scenario.center_freq_hz(),
                    .hop_span_hz = common.hop_span_hz.value_or(0.0),
                    .master_clock_hz = common.master_clock_hz,
                    .relay_burst_samples = scenario::relay_burst_samples(scenario)};
    if (air != nullptr) {
        open.seed = {static_cast<std::uint64_t>(scenario.air.seed), seed_label(purpose)};
    }
    if (!scenario.trusted_keys) {
        open.key_salt =
            protocol::to_hex(entropy_for(scenario, Purpose::run, "salt").draw<protocol::KeySeed>());
    }
    for (const scenario::NamedDevice& radio : scenario::devices_of(scenario)) {
        const scenario::Device& device = *radio.device;
        if (device.host != host) {
            continue;
        }
        const bool is_node = radio.relay_end == nullptr;
        open.radios.push_back(
            {.name = radio.name,
             .is_relay_end = !is_node,
             .device = device.args,
             .attachment = air != nullptr && !host.empty() ? std::optional(air->share(radio.name))
                                                           : std::nullopt,
             .reference = device.reference(),
             .tx_gain_db = device.tx_gain_db ? device.tx_gain_db : common.tx_gain_db,
             .rx_gain_db = device.rx_gain_db ? device.rx_gain_db : common.rx_gain_db,
             .tx_antenna = device.tx_antenna,
             .rx_antenna = device.rx_antenna,
             .location_source = is_node ? scenario.node_named(radio.name).location_source
                                        : scenario::LocationSource::scenario});
    }
    return open;
}

site::HostResources own_resources(const Scenario& scenario, air::PacedAir* air) {
    const auto kept = std::make_shared<const Scenario>(scenario);
    return {.device_args =
                [air](const site::RadioRequest& radio) {
                    return air != nullptr ? air->device_args(radio.name) : radio.device;
                },
            .signing_key =
                [kept](const site::RadioRequest& radio) {
                    return signing_key_of(*kept, kept->node_index(radio.name));
                },
            .gpsd_address =
                [kept](const site::RadioRequest& radio) {
                    return kept->node_named(radio.name).gpsd.value_or(kDefaultGpsdAddress);
                }};
}

SiteHandle::Agent agent_of(const Scenario& scenario, std::size_t index) {
    const scenario::Host& host = scenario.hosts[index];
    const std::string key = fmt::format("host.{}.public_key_file", index);
    const KnownHosts listed =
        scenario.origin.reading(key, [&] { return read_host_public_keys(host.public_key_file); });
    if (listed.size() != 1) {
        throw scenario.origin.error(key, "'public_key_file' must hold the key of this host alone");
    }
    return {host.name, parse_address(host.address, scenario::kAgentPort),
            scenario.origin.reading("controller_key",
                                    [&] { return read_host_key(*scenario.controller_key); }),
            listed.begin()->first};
}

}  // namespace

std::vector<std::unique_ptr<SiteHandle>> plan_sites(
    const Scenario& scenario, Purpose purpose, air::PacedAir* air,
    const std::function<std::shared_ptr<SampleListener>(const std::string&)>& own_listener) {
    std::vector<std::unique_ptr<SiteHandle>> sites;
    if (site::Open own = order_for("", scenario, purpose, air); !own.radios.empty()) {
        site::HostResources resources = own_resources(scenario, air);
        resources.listener = own_listener;
        sites.push_back(std::make_unique<SiteHandle>(std::move(own), std::move(resources)));
    }
    for (std::size_t i = 0; i < scenario.hosts.size(); ++i) {
        site::Open order = order_for(scenario.hosts[i].name, scenario, purpose, air);
        if (!order.radios.empty()) {
            sites.push_back(
                std::make_unique<SiteHandle>(std::move(order), agent_of(scenario, i), air));
        }
    }
    return sites;
}

RadioRefusal with_line(const Scenario& scenario, const RadioFailure& refusal) {
    const auto radios = scenario::devices_of(scenario);
    const auto radio = std::ranges::find(radios, refusal.radio, &scenario::NamedDevice::name);
    std::string key = (radio != radios.end() ? radio->key : "node") + "." + refusal.refused_key;
    const std::set<std::string> common{"sample_rate", "center_freq", "master_clock_rate",
                                       "tx_gain_db",  "rx_gain_db",  "hop_span_hz"};
    if (common.contains(refusal.refused_key) && !scenario.origin.lines.contains(key)) {
        key = "radio." + refusal.refused_key;
    }
    return {scenario.origin.error(key, refusal.problem), refusal};
}

}  // namespace securend::controller
