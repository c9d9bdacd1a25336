// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/keys.h"

#include "common/atomic_file.h"
#include "common/text_file.h"
#include "controller/scenario/checks.h"

#include <fmt/core.h>

#include <sstream>

namespace securend::controller {
namespace {

namespace fs = std::filesystem;

struct Labels {
    const char* secret;
    const char* shared;
};

constexpr Labels kNodeLabels{"securend-secret-key", "securend-public-key"};
constexpr Labels kHostLabels{"securend-host-secret-key", "securend-host-public-key"};

struct KeyLine {
    std::size_t line;
    std::array<std::uint8_t, 32> key;
    std::string name;
};

std::string key_line(const char* label, std::span<const std::uint8_t> key,
                     const std::string& name) {
    return fmt::format("{} 1 {} {}\n", label, protocol::to_hex(key), name);
}

/// Errors never quote a line, since it may be a secret in the wrong place.
std::vector<KeyLine> read_key_lines(const fs::path& path, const std::string& wanted_label) {
    std::istringstream text(read_text_file(path, kMebibyte));
    std::vector<KeyLine> keys;
    std::size_t number = 0;
    for (std::string line; std::getline(text, line);) {
        ++number;
        std::istringstream words(line);
        std::string label;
        std::string version;
        std::string hex;
        std::string name;
        words >> label >> version >> hex;
        std::getline(words, name);
        if (label.empty() || label.front() == '#') {
            continue;
        }
        KeyLine key{number, {}, std::string(trimmed(name))};
        if (label == wanted_label && version != "1") {
            throw InputError(path.string(), number,
                             "this version of securend reads keys of version 1");
        }
        if (label != wanted_label || !protocol::from_hex(hex, key.key) || key.name.empty()) {
            throw InputError(path.string(), number,
                             fmt::format("expected '{} 1 <64 hex digits> <name>'", wanted_label));
        }
        keys.push_back(key);
    }
    return keys;
}

void write_key_files(const std::string& name, const fs::path& folder, const Labels& labels,
                     const protocol::KeySeed& seed, std::span<const std::uint8_t> public_key) {
    if (const auto fault = scenario::fault_in_name(name)) {
        throw InputError(*fault);
    }
    std::error_code ignored;
    fs::create_directories(folder, ignored);
    const fs::path public_file = folder / (name + ".pub");
    if (fs::exists(public_file)) {
        throw InputError(public_file.string(), 0, "exists already, and was left as it is");
    }
    write_file_atomically(folder / (name + ".key"), key_line(labels.secret, seed, name),
                          IfExists::refuse, Readers::owner);
    write_file_atomically(public_file, key_line(labels.shared, public_key, name), IfExists::refuse);
}

KeyLine read_secret(const fs::path& path, const Labels& labels) {
    const std::vector<KeyLine> keys = read_key_lines(path, labels.secret);
    if (keys.size() != 1) {
        throw InputError(path.string(), 0, "a key file holds exactly one key");
    }
    if ((fs::status(path).permissions() & (fs::perms::group_all | fs::perms::others_all)) !=
        fs::perms::none) {
        throw InputError(path.string(), 0, "others have access to this private key; chmod 600 it");
    }
    return keys.front();
}

}  // namespace

protocol::PublicKey generate_key_files(const std::string& name, const fs::path& folder) {
    const auto seed = protocol::Entropy().draw<protocol::KeySeed>();
    const protocol::PublicKey key = protocol::SigningKey(seed).public_key();
    write_key_files(name, folder, kNodeLabels, seed, key);
    return key;
}

void generate_host_key_files(const std::string& name, const fs::path& folder) {
    const auto seed = protocol::Entropy().draw<protocol::KeySeed>();
    write_key_files(name, folder, kHostLabels, seed, HostKey(seed).public_key());
}

HostKey read_host_key(const fs::path& path) {
    return HostKey(read_secret(path, kHostLabels).key);
}

KnownHosts read_host_public_keys(const fs::path& list) {
    KnownHosts hosts;
    for (const KeyLine& line : read_key_lines(list, kHostLabels.shared)) {
        hosts[line.key] = line.name;
    }
    if (hosts.empty()) {
        throw InputError(list.string(), 0, "holds no key");
    }
    return hosts;
}

void add_trusted_key(const fs::path& list, const std::string& name,
                     const protocol::PublicKey& key) {
    std::string text;
    if (fs::exists(list)) {
        if (read_trusted_keys(list).contains(name)) {
            throw InputError(list.string(), 0, fmt::format("already has a key for '{}'", name));
        }
        text = read_text_file(list, kMebibyte);
        text += text.empty() || text.ends_with('\n') ? "" : "\n";
    }
    write_file_atomically(list, text + key_line(kNodeLabels.shared, key, name), IfExists::replace);
}

TrustedKeys read_trusted_keys(const fs::path& list) {
    TrustedKeys trusted;
    for (const KeyLine& line : read_key_lines(list, kNodeLabels.shared)) {
        for (const auto& [name, key] : trusted) {
            // Under a shared key, one node could answer for the other.
            if ((name == line.name) != (key == line.key)) {
                throw InputError(list.string(), line.line,
                                 name == line.name
                                     ? fmt::format("'{}' is listed with two different keys", name)
                                     : fmt::format("'{}' has the key of '{}'", line.name, name));
            }
        }
        trusted[line.name] = line.key;
    }
    return trusted;
}

NamedSigningKey read_signing_key(const fs::path& path) {
    const KeyLine line = read_secret(path, kNodeLabels);
    return {line.name, protocol::SigningKey(line.key)};
}

std::string seed_label(Purpose purpose) {
    return purpose == Purpose::run ? "run/" : "calibration/";
}

protocol::Entropy entropy_for(const scenario::Scenario& scenario, Purpose purpose,
                              const std::string& use) {
    if (!scenario.is_virtual()) {
        return {};
    }
    return protocol::Entropy::seeded(static_cast<std::uint64_t>(scenario.air.seed),
                                     seed_label(purpose) + use);
}

protocol::SigningKey signing_key_of(const scenario::Scenario& scenario, std::size_t node) {
    const scenario::Node& owner = scenario.nodes.at(node);
    if (!owner.key_file) {
        return protocol::SigningKey(
            entropy_for(scenario, Purpose::run, "key/" + owner.name).draw<protocol::KeySeed>());
    }
    return scenario.origin.reading(fmt::format("node.{}.key_file", node),
                                   [&] { return read_signing_key(*owner.key_file).key; });
}

}  // namespace securend::controller
