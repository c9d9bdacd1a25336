// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/network_address.h"

#include "common/input_error.h"
#include "common/text_file.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <charconv>

namespace securend {

std::string NetworkAddress::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

bool NetworkAddress::is_loopback() const {
    in_addr ipv4{};
    return host == "localhost" || host == "::1" ||
           (inet_pton(AF_INET, host.c_str(), &ipv4) == 1 && ntohl(ipv4.s_addr) >> 24U == 127);
}

NetworkAddress parse_address(std::string_view text, std::uint16_t default_port) {
    constexpr std::size_t kLongestHost = 253;
    const std::string plain = lower_case(trimmed(text));
    const bool is_ipv6 = plain.starts_with('[');
    const std::size_t host_start = is_ipv6 ? 1 : 0;
    const std::size_t host_end = std::min(
        plain.size(), plain.find_first_not_of(is_ipv6 ? "0123456789abcdef:."
                                                      : "0123456789abcdefghijklmnopqrstuvwxyz.-_",
                                              host_start));
    NetworkAddress address{plain.substr(host_start, host_end - host_start), default_port};

    std::string_view rest = std::string_view(plain).substr(host_end);
    bool is_sound = !address.host.empty() && address.host.size() <= kLongestHost;
    if (is_ipv6) {
        in6_addr ipv6{};
        is_sound = rest.starts_with(']') && inet_pton(AF_INET6, address.host.c_str(), &ipv6) == 1;
        rest.remove_prefix(is_sound ? 1 : 0);
    }
    if (is_sound && !rest.empty()) {
        const auto [end, error] = std::from_chars(rest.begin() + 1, rest.end(), address.port);
        is_sound = rest.front() == ':' && error == std::errc() && end == rest.end();
    }
    if (!is_sound) {
        throw InputError(
            "an address is HOST or HOST:PORT, such as \"lab-2\", \"192.0.2.7:7340\" or "
            "\"[::1]:7340\"");
    }
    return address;
}

}  // namespace securend
