// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/key_file.h"

#include <sstream>

namespace securend::protocol {

std::string key_line(const std::string& label, std::span<const std::uint8_t> key,
                     const std::string& name) {
    return label + " 1 " + to_hex(key) + " " + name + "\n";
}

std::vector<KeyLine> parse_key_lines(std::string_view text, const std::string& wanted_label) {
    constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
    if (text.find('\0') != std::string_view::npos) {
        throw KeyFileError(0, "is not UTF-8 text; save it as that");
    }
    std::istringstream lines{std::string(text)};
    std::vector<KeyLine> keys;
    std::size_t number = 0;
    for (std::string line; std::getline(lines, line);) {
        // A byte order mark may begin any line, since lists are made by joining files.
        std::istringstream words(
            line.substr(line.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0));
        KeyLine key{++number};
        std::string label;
        std::string version;
        std::string hex;
        std::getline(words >> label >> version >> hex >> std::ws, key.name);
        key.name.erase(key.name.find_last_not_of(" \t\r") + 1);
        if (key.name.find('\r') != std::string::npos) {
            throw KeyFileError(number, "ends its lines with CR alone; save it with LF or CRLF");
        }
        if (label.empty() || label.front() == '#') {
            continue;
        }
        if (label == wanted_label && version != "1") {
            throw KeyFileError(number, "this version of securend reads keys of version 1");
        }
        if (label != wanted_label || !from_hex(hex, key.key) || key.name.empty()) {
            throw KeyFileError(number, "expected '" + wanted_label + " 1 <64 hex digits> <name>'");
        }
        keys.push_back(key);
    }
    return keys;
}

TrustedKeys parse_trusted_keys(std::string_view text) {
    TrustedKeys trusted;
    // Under a shared key, one node could answer for the other.
    std::map<PublicKey, std::string> owners;
    for (const KeyLine& line : parse_key_lines(text, kNodeKeyLabels.shared)) {
        if (trusted.emplace(line.name, line.key).first->second != line.key) {
            throw KeyFileError(line.line, "'" + line.name + "' is listed with two different keys");
        }
        if (const std::string& owner = owners.emplace(line.key, line.name).first->second;
            owner != line.name) {
            throw KeyFileError(line.line, "'" + line.name + "' has the key of '" + owner + "'");
        }
    }
    return trusted;
}

KeyLine parse_secret_key(std::string_view text, const KeyLabels& labels,
                         std::filesystem::perms permissions) {
    using std::filesystem::perms;
    const std::vector<KeyLine> keys = parse_key_lines(text, labels.secret);
    if (keys.size() != 1) {
        throw KeyFileError(0, "a key file holds exactly one key");
    }
    if ((permissions & (perms::group_all | perms::others_all)) != perms::none) {
        throw KeyFileError(0, "others have access to this private key; chmod 600 it");
    }
    return keys.front();
}

}  // namespace securend::protocol
