// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/crypto.h"

#include <filesystem>
#include <map>
#include <stdexcept>

/// The text of the files that `securend keygen` writes.
namespace securend::protocol {

using TrustedKeys = std::map<std::string, PublicKey>;

/// It never quotes a line, since that may be a secret in the wrong place.
class KeyFileError : public std::invalid_argument {
public:
    KeyFileError(std::size_t line, const std::string& cause)
        : std::invalid_argument(cause), line_(line) {}

    /// 0 if the fault is in the file as a whole.
    std::size_t line() const { return line_; }

private:
    std::size_t line_;
};

std::string public_key_line(const PublicKey& key, const std::string& name);
std::string secret_key_line(const KeySeed& seed, const std::string& name);

/// A list is any number of public keys' lines.
TrustedKeys parse_trusted_keys(std::string_view text);

/// Refuses a key whose file others may read.
SigningKey parse_signing_key(std::string_view text, std::filesystem::perms permissions);

}  // namespace securend::protocol
