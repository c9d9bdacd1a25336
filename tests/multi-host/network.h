// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <deque>
#include <list>
#include <string>
#include <thread>

/// Plain TCP on loopback, to stand between a controller and its agent.
namespace securend::testing {

class Socket {
public:
    explicit Socket(int descriptor) : descriptor_(descriptor) {
        const int yes = 1;
        setsockopt(descriptor_, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    }
    Socket(const Socket&) = delete;
    Socket& operator=(const Socket&) = delete;
    ~Socket() { close(descriptor_); }

    static int connected_to(std::uint16_t port) { return opened(port, connect); }
    static int bound() { return opened(0, bind); }

    int descriptor() const { return descriptor_; }

    bool write(const std::string& bytes) const {
        return send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
    }

private:
    static int opened(std::uint16_t port, const auto& how) {
        const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
        const int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
        how(descriptor, reinterpret_cast<const sockaddr*>(&address), sizeof address);
        return descriptor;
    }

    int descriptor_;
};

/// Forwards connections to a port, late by `delay_ms` each way.
class SlowLink {
public:
    explicit SlowLink(std::uint16_t to_port) : to_port_(to_port) {
        listen(listener_.descriptor(), 8);
        thread_ = std::jthread([this](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                forward();
                std::this_thread::sleep_for(std::chrono::microseconds(500));
            }
        });
    }

    std::uint16_t port() const {
        sockaddr_in address{};
        socklen_t length = sizeof address;
        getsockname(listener_.descriptor(), reinterpret_cast<sockaddr*>(&address), &length);
        return ntohs(address.sin_port);
    }

    std::atomic<int> delay_ms = 0;
    /// Set it to break every connection, with all that is under way.
    std::atomic<bool> is_breaking = false;

private:
    using Clock = std::chrono::steady_clock;

    struct Connection {
        Connection(int near, int far) : sides{Socket(near), Socket(far)} {}

        std::array<Socket, 2> sides;
        std::array<std::deque<std::pair<Clock::time_point, std::string>>, 2> under_way;
    };

    void forward() {
        if (is_breaking.exchange(false)) {
            connections_.clear();
        }
        if (const int near = accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC);
            near >= 0) {
            connections_.emplace_back(near, Socket::connected_to(to_port_));
        }
        connections_.remove_if([&](Connection& one) { return !pump(one, 0) || !pump(one, 1); });
    }

    bool pump(Connection& connection, std::size_t from) {
        auto& queue = connection.under_way.at(from);
        const ssize_t count = recv(connection.sides.at(from).descriptor(), buffer_.data(),
                                   buffer_.size(), MSG_DONTWAIT);
        if (count > 0) {
            queue.emplace_back(Clock::now() + std::chrono::milliseconds(delay_ms),
                               std::string(buffer_.data(), count));
        }
        for (; !queue.empty() && queue.front().first <= Clock::now(); queue.pop_front()) {
            if (!connection.sides.at(1 - from).write(queue.front().second)) {
                return false;
            }
        }
        return count != 0;
    }

    std::uint16_t to_port_;
    Socket listener_{Socket::bound()};
    std::list<Connection> connections_;
    std::array<char, 1 << 16> buffer_{};
    std::jthread thread_;
};

}  // namespace securend::testing
