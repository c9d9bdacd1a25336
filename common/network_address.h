// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace securend {

struct NetworkAddress {
    /// A name, or an IPv4 or IPv6 address.
    std::string host;
    std::uint16_t port = 0;

    /// "lab-2:7340" or "[::1]:7340".
    std::string text() const;

    /// Judged by its spelling: nothing is looked up.
    bool is_loopback() const;
};

/// Takes HOST, HOST:PORT, [IPV6] or [IPV6]:PORT, and nothing that could name a file or another
/// transport. Throws InputError.
NetworkAddress parse_address(std::string_view text, std::uint16_t default_port);

}  // namespace securend
