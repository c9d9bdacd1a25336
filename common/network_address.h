// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace securend {

struct NetworkAddress {
    /// The host is a name, or an IPv4 or IPv6 address.
    std::string host;
    std::uint16_t port = 0;

    /// Formats the address as "lab-2:7340" or "[::1]:7340".
    std::string text() const;

    /// Tells from the spelling alone whether the host is this computer. No name is looked up.
    bool is_loopback() const;
};

/// Parses HOST, HOST:PORT, [IPV6] or [IPV6]:PORT. It throws InputError for anything else, such as
/// text that could name a file or another transport.
NetworkAddress parse_address(std::string_view text, std::uint16_t default_port);

}  // namespace securend
