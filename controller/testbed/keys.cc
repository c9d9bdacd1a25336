// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/testbed/keys.h"

#include "common/atomic_file.h"
#include "common/text_file.h"
#include "controller/scenario/checks.h"
#include "protocol/key_file.h"

#include <fmt/core.h>

namespace securend::controller {
namespace {

namespace fs = std::filesystem;

using protocol::key_line;
using protocol::KeyLabels;
using protocol::KeyLine;
using protocol::kNodeKeyLabels;

constexpr KeyLabels kHostKeyLabels{"securend-host-secret-key", "securend-host-public-key"};

auto read_key_file(const fs::path& path, const auto& parse) {
    try {
        return parse(read_text_file(path, kMebibyte));
    } catch (const protocol::KeyFileError& fault) {
        throw InputError(path.string(), fault.line(), fault.what());
    }
}

void write_key_files(const std::string& name, const fs::path& folder, const KeyLabels& labels,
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

KeyLine read_secret(const fs::path& path, const KeyLabels& labels) {
    return read_key_file(path, [&](std::string_view text) {
        return protocol::parse_secret_key(text, labels, fs::status(path).permissions());
    });
}

}  // namespace

protocol::PublicKey generate_key_files(const std::string& name, const fs::path& folder) {
    const auto seed = protocol::Entropy().draw<protocol::KeySeed>();
    const protocol::PublicKey key = protocol::SigningKey(seed).public_key();
    write_key_files(name, folder, kNodeKeyLabels, seed, key);
    return key;
}

void generate_host_key_files(const std::string& name, const fs::path& folder) {
    const auto seed = protocol::Entropy().draw<protocol::KeySeed>();
    write_key_files(name, folder, kHostKeyLabels, seed, HostKey(seed).public_key());
}

HostKey read_host_key(const fs::path& path) {
    return HostKey(read_secret(path, kHostKeyLabels).key);
}

KnownHosts read_host_public_keys(const fs::path& list) {
    KnownHosts hosts;
    const auto parse = [](std::string_view text) {
        return protocol::parse_key_lines(text, kHostKeyLabels.shared);
    };
    for (const KeyLine& line : read_key_file(list, parse)) {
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
        // The list is written anew, which would spoil a comment in a code page.
        text = read_text_file(list, kMebibyte, CodePage::refused);
        text += text.empty() || text.ends_with('\n') ? "" : "\n";
    }
    write_file_atomically(list, text + key_line(kNodeKeyLabels.shared, key, name),
                          IfExists::replace);
}

TrustedKeys read_trusted_keys(const fs::path& list) {
    return read_key_file(list, protocol::parse_trusted_keys);
}

NamedSigningKey read_signing_key(const fs::path& path) {
    const KeyLine line = read_secret(path, kNodeKeyLabels);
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
