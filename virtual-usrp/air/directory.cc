// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/directory.h"

#include "air/arguments.h"
#include "air/remote_port.h"
#include "air/server.h"

#include <atomic>

namespace securend::air {
namespace {

/// An air may end, or another process start it, between two steps of joining it.
constexpr int kJoinAttempts = 10;

/// The directory lists the airs of this process.
struct Directory {
    std::mutex mutex;
    std::map<std::string, std::weak_ptr<LiveAir>> paced;
    std::uint64_t published = 0;
    /// All radios that were opened with a name, and without an air, share this wall-clock air.
    std::weak_ptr<LiveAir> unnamed;
    /// Each wall-clock air that has a name has one of these servers.
    std::list<Server> servers;
};

Directory& directory() {
    static Directory instance;
    return instance;
}

std::optional<RadioSpec> radio_named(const std::shared_ptr<LiveAir>& air, const std::string& name) {
    for (const RadioSpec& radio : air ? air->radios() : std::vector<RadioSpec>()) {
        if (radio.name == name) {
            return radio;
        }
    }
    return std::nullopt;
}

/// Whoever serves a named air reaches it through its socket too, so all its radios behave alike.
std::shared_ptr<RadioPort> join_named_air(Directory& all, const Arguments& arguments) {
    const std::string& name = arguments.at("air");
    for (int attempt = 0; attempt < kJoinAttempts; ++attempt) {
        if (auto port = open_remote_radio(arguments)) {
            return port;
        }
        if (arguments.contains("radio")) {
            throw std::invalid_argument("no air named \"" + name +
                                        "\" is running for this user on this computer");
        }
        // A bad radio must not leave an air behind, not even for a moment.
        validate({.radios = {radio_spec(arguments)}});
        all.servers.remove_if([](const Server& server) { return server.has_ended(); });
        try {
            all.servers.emplace_back(make_wall_air(arguments), name,
                                     Server::Lifetime::until_all_have_left);
        } catch (const NameInUse&) {
            continue;
        }
    }
    throw std::runtime_error("air \"" + name + "\" takes no connections");
}

std::shared_ptr<RadioPort> join_unnamed_air(Directory& all, const Arguments& arguments) {
    const RadioSpec radio = radio_spec(arguments);
    const bool is_shared = arguments.contains("name");
    auto air = is_shared ? all.unnamed.lock() : nullptr;
    if (const auto known = radio_named(air, radio.name)) {
        if (known->model != radio.model) {
            throw std::invalid_argument("radio \"" + radio.name +
                                        "\" is already on the air as model " + known->model);
        }
        return air->port(air->index_of(radio.name));
    }
    if (!air) {
        air = make_wall_air(arguments);
    }
    if (is_shared) {
        all.unnamed = air;
    }
    return air->port(air->add_guest(radio));
}

}  // namespace

std::string publish(const std::shared_ptr<LiveAir>& air) {
    Directory& all = directory();
    const std::lock_guard lock(all.mutex);
    std::erase_if(all.paced, [](const auto& entry) { return entry.second.expired(); });
    std::string id = std::to_string(++all.published);
    all.paced[id] = air;
    return id;
}

std::vector<Arguments> find_radios(const Arguments& hint) {
    // A search for any USRP must not turn up a virtual one.
    if (text_argument(hint, "type", "") != "virtual") {
        return {};
    }
    RadioSpec radio = radio_identity(hint);
    Arguments address{{"type", "virtual"}};
    for (const char* air : {"own_air", "air"}) {
        if (hint.contains(air)) {
            address[air] = hint.at(air);
            address.insert(hint.contains("radio") ? *hint.find("radio")
                                                  : Arguments::value_type("name", radio.name));
            return {address};
        }
    }
    if (hint.contains("name")) {
        const std::lock_guard lock(directory().mutex);
        const auto known = radio_named(directory().unnamed.lock(), radio.name);
        radio.model = text_argument(hint, "model", known.value_or(radio).model);
        address["name"] = radio.name;
    }
    address["model"] = radio.model;
    address["serial"] = serial_number(AirSpec().seed, radio);
    if (text_argument(hint, "serial", address["serial"]) != address["serial"]) {
        return {};
    }
    return {address};
}

std::shared_ptr<RadioPort> open_radio(const Arguments& arguments) {
    Directory& all = directory();
    const std::lock_guard lock(all.mutex);
    if (arguments.contains("own_air")) {
        const auto air = all.paced[arguments.at("own_air")].lock();
        if (!air) {
            throw std::invalid_argument("own_air does not name an air of this process");
        }
        return air->port(radio_index(arguments));
    }
    return arguments.contains("air") ? join_named_air(all, arguments)
                                     : join_unnamed_air(all, arguments);
}

bool claim_device_type() {
    static std::atomic_flag claimed;
    return !claimed.test_and_set();
}

}  // namespace securend::air
