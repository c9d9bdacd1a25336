// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

/// These are Unix sockets between the processes of one user. Failures throw std::runtime_error.
namespace securend::air {

/// This is thrown when the other end has gone, or does not keep to the protocol.
struct ConnectionBroken : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct NameInUse : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

/// Owns a file descriptor, or nothing.
class Descriptor {
public:
    Descriptor() = default;
    explicit Descriptor(int number) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    explicit operator bool() const { return number_ >= 0; }
    int number() const { return number_; }

private:
    int number_ = -1;
};

/// The handler is called after each second in which no byte moved. It throws to give up.
using SilenceHandler = std::function<void()>;

std::pair<Descriptor, Descriptor> stream_pair();
/// These two move all of `bytes`, or throw ConnectionBroken.
void write_stream(const Descriptor& stream, std::span<const std::byte> bytes,
                  const SilenceHandler& on_silence);
void read_stream(const Descriptor& stream, std::span<std::byte> bytes,
                 const SilenceHandler& on_silence);

/// A packet is one message on a connection to an air, and the descriptors that travel with it.
struct Packet {
    std::string bytes;
    std::vector<Descriptor> descriptors;
};

/// These two throw ConnectionBroken.
void send_packet(const Descriptor& connection, const Packet& packet);
Packet receive_packet(const Descriptor& connection, const SilenceHandler& on_silence);

/// Holds an air's name: a socket in a folder that only the user can enter.
class Listener {
public:
    /// Takes the name, and clears away the sockets of dead processes. It throws NameInUse if a live
    /// air has the name.
    explicit Listener(const std::string& air);
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener();

    const Descriptor& socket() const { return socket_; }
    /// Gives no descriptor if nobody is connecting, or if another user is.
    Descriptor accept() const;

private:
    std::string path_;
    Descriptor socket_;
};

/// Gives no descriptor if no live air has that name.
Descriptor connect_to_air(const std::string& air);

}  // namespace securend::air
