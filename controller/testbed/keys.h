// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"
#include "controller/testbed/host_key.h"
#include "controller/testbed/testbed.h"
#include "protocol/crypto.h"

#include <filesystem>
#include <map>

/// This part reads and writes key files, and gives a run its randomness. Bad files give an
/// InputError.
namespace securend::controller {

using TrustedKeys = std::map<std::string, protocol::PublicKey>;

/// Each host's name is listed under its key.
using KnownHosts = std::map<HostPublicKey, std::string>;

struct NamedSigningKey {
    std::string name;
    protocol::SigningKey key;
};

/// Writes NAME.key, for its owner only, and NAME.pub. Overwrites neither.
protocol::PublicKey generate_key_files(const std::string& name,
                                       const std::filesystem::path& folder);

/// Adds a key to a list, which is made if it is missing. A name may be listed once.
void add_trusted_key(const std::filesystem::path& list, const std::string& name,
                     const protocol::PublicKey& key);

/// A list is any number of .pub files, one after another.
TrustedKeys read_trusted_keys(const std::filesystem::path& list);

/// Refuses a file that others may read.
NamedSigningKey read_signing_key(const std::filesystem::path& path);

/// These three do the same for the keys of controllers and agents.
void generate_host_key_files(const std::string& name, const std::filesystem::path& folder);
KnownHosts read_host_public_keys(const std::filesystem::path& list);
HostKey read_host_key(const std::filesystem::path& path);

/// Returns the prefix that `entropy_for` puts before its `use`.
std::string seed_label(Purpose purpose);

/// On virtual radios the entropy follows the air's seed, so that runs repeat. On real ones it is
/// the system's.
protocol::Entropy entropy_for(const scenario::Scenario& scenario, Purpose purpose,
                              const std::string& use);

/// Reads the key from the node's key file, or makes a throw-away one if there is no file.
protocol::SigningKey signing_key_of(const scenario::Scenario& scenario, std::size_t node);

}  // namespace securend::controller
