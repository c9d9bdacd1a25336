// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/crypto.h"

#include <filesystem>
#include <map>
#include <stdexcept>
#include <vector>

/// These functions read and write the text of the files that `securend keygen` makes.
namespace securend::protocol {

using TrustedKeys = std::map<std::string, PublicKey>;

/// The error never quotes a line, since that may be a secret in the wrong place.
class KeyFileError : public std::invalid_argument {
public:
    KeyFileError(std::size_t line, const std::string& cause)
        : std::invalid_argument(cause), line_(line) {}

    /// The line is 0 if the fault is in the file as a whole.
    std::size_t line() const { return line_; }

private:
    std::size_t line_;
};

/// The lines of one kind of key begin with these words.
struct KeyLabels {
    const char* secret;
    const char* shared;
};

inline constexpr KeyLabels kNodeKeyLabels{"securend-secret-key", "securend-public-key"};

struct KeyLine {
    std::size_t line;
    std::array<std::uint8_t, 32> key;
    std::string name;
};

std::string key_line(const std::string& label, std::span<const std::uint8_t> key,
                     const std::string& name);

std::vector<KeyLine> parse_key_lines(std::string_view text, const std::string& wanted_label);

/// A list is any number of lines with nodes' public keys.
TrustedKeys parse_trusted_keys(std::string_view text);

/// Refuses a key whose file others may read.
KeyLine parse_secret_key(std::string_view text, const KeyLabels& labels,
                         std::filesystem::perms permissions);

}  // namespace securend::protocol
