// SPDX-License-Identifier: GPL-3.0-or-later
// The input is read as each kind of key file. As a list of trusted keys, it then gets one more.
// Needs: securend-testbed
#include "controller/testbed/keys.h"
#include "fuzz/support/target.h"

#include <set>

namespace securend::fuzz {
namespace {

void read_and_extend(const std::filesystem::path& file) {
    controller::TrustedKeys trusted = controller::read_trusted_keys(file);
    std::set<protocol::PublicKey> keys;
    for (const auto& [name, key] : trusted) {
        expect(!name.empty() && keys.insert(key).second, "each key has one name");
    }
    static const protocol::PublicKey added = protocol::SigningKey(protocol::KeySeed{}).public_key();
    if (!keys.contains(added)) {
        controller::add_trusted_key(file, "added", added);
        trusted["added"] = added;
        // The list could be read before, so a refusal now would be a fault.
        std::optional<controller::TrustedKeys> again;
        may_refuse([&] { again = controller::read_trusted_keys(file); });
        expect(again == trusted, "adding a key changes no other");
    }
}

}  // namespace

void one_input(std::string_view bytes) {
    const std::filesystem::path file = file_holding("trusted.keys", bytes);
    permissions(file, std::filesystem::perms::owner_read | std::filesystem::perms::owner_write);
    may_refuse([&] { controller::read_signing_key(file); });
    may_refuse([&] { controller::read_host_key(file); });
    may_refuse([&] { controller::read_host_public_keys(file); });
    may_refuse([&] { read_and_extend(file); });
}

}  // namespace securend::fuzz
