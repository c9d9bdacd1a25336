// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/socket.h"

#include "air/spec.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <thread>

namespace securend::air {
namespace {

constexpr const char* kSocketSuffix = ".air";
constexpr std::size_t kMaxPacketBytes = 1 << 14;
constexpr std::size_t kMaxPacketDescriptors = 8;
constexpr int kStreamBufferBytes = 1 << 20;

[[noreturn]] void fail(const std::string& what) {
    throw std::system_error(errno, std::generic_category(), what);
}

std::filesystem::path private_folder() {
    const char* runtime = secure_getenv("XDG_RUNTIME_DIR");
    const std::string folder = runtime != nullptr && runtime[0] == '/'
                                   ? std::string(runtime) + "/securend"
                                   : "/tmp/securend-" + std::to_string(geteuid());
    struct stat status{};
    if ((mkdir(folder.c_str(), S_IRWXU) != 0 && errno != EEXIST) ||
        lstat(folder.c_str(), &status) != 0) {
        fail("cannot make " + folder + ", the folder for virtual airs");
    }
    if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid() ||
        (status.st_mode & (S_IRWXG | S_IRWXO)) != 0) {
        throw std::runtime_error(folder +
                                 " must be a folder of your own with mode 700; remove it, or point "
                                 "XDG_RUNTIME_DIR at a private folder");
    }
    return folder;
}

std::string path_of(const std::string& air) {
    check_air_name(air);
    return private_folder() / (air + kSocketSuffix);
}

/// Binds or connects a new socket. Gives nothing, and leaves errno, if that fails.
Descriptor open_socket(const std::string& path, int (*reach)(int, const sockaddr*, socklen_t)) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.size() >= sizeof address.sun_path) {
        throw std::runtime_error(path + " is too long for a socket; shorten XDG_RUNTIME_DIR");
    }
    path.copy(address.sun_path, path.size());
    Descriptor made(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!made ||
        reach(made.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return {};
    }
    return made;
}

bool is_same_user(const Descriptor& connection) {
    ucred peer{};
    socklen_t size = sizeof peer;
    return getsockopt(connection.number(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           peer.uid == geteuid();
}

void block_for_a_second_at_most(const Descriptor& socket) {
    const timeval second{.tv_sec = 1};
    if (fcntl(socket.number(), F_SETFL, 0) != 0 ||
        setsockopt(socket.number(), SOL_SOCKET, SO_RCVTIMEO, &second, sizeof second) != 0 ||
        setsockopt(socket.number(), SOL_SOCKET, SO_SNDTIMEO, &second, sizeof second) != 0) {
        fail("cannot set a socket's time-outs");
    }
}

/// Repeats a system call until it moves some bytes, and returns how many.
template <typename Move>
std::size_t move_some(const Move& move, const SilenceHandler& on_silence) {
    while (true) {
        const ssize_t count = move();
        if (count > 0) {
            return static_cast<std::size_t>(count);
        }
        if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
            throw ConnectionBroken("the connection has closed");
        }
        if (errno == EAGAIN) {
            on_silence();
        }
    }
}

/// Keeps others from finding a socket that is bound but not yet listening, which looks dead.
Descriptor lock_folder(const std::filesystem::path& folder) {
    Descriptor lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    for (int tries = 0; flock(lock.number(), LOCK_EX | LOCK_NB) != 0; ++tries) {
        if (errno != EWOULDBLOCK || tries == 1000) {
            fail("cannot lock " + folder.string());
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return lock;
}

void clear_dead_sockets(const std::filesystem::path& folder) {
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        std::error_code gone_meanwhile;
        if (entry.path().extension() == kSocketSuffix && entry.is_socket(gone_meanwhile) &&
            !open_socket(entry.path(), connect) && errno == ECONNREFUSED) {
            unlink(entry.path().c_str());
        }
    }
}

/// This is the message header of one packet, with room for its descriptors.
struct PacketHeader {
    PacketHeader(char* bytes, std::size_t size) : part{bytes, size} {}

    iovec part;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(kMaxPacketDescriptors * sizeof(int))> control{};
    msghdr header{.msg_iov = &part,
                  .msg_iovlen = 1,
                  .msg_control = control.data(),
                  .msg_controllen = control.size()};
};

}  // namespace

Descriptor::~Descriptor() {
    if (number_ >= 0) {
        const int cause = errno;
        close(number_);
        errno = cause;
    }
}

std::pair<Descriptor, Descriptor> stream_pair() {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
        fail("cannot make a socket");
    }
    std::pair pair{Descriptor(ends[0]), Descriptor(ends[1])};
    for (const Descriptor* end : {&pair.first, &pair.second}) {
        block_for_a_second_at_most(*end);
        // The system may grant less, which only costs speed.
        setsockopt(end->number(), SOL_SOCKET, SO_SNDBUF, &kStreamBufferBytes, sizeof(int));
    }
    return pair;
}

void write_stream(const Descriptor& stream, std::span<const std::byte> bytes,
                  const SilenceHandler& on_silence) {
    while (!bytes.empty()) {
        bytes = bytes.subspan(move_some(
            [&] { return send(stream.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL); },
            on_silence));
    }
}

void read_stream(const Descriptor& stream, std::span<std::byte> bytes,
                 const SilenceHandler& on_silence) {
    while (!bytes.empty()) {
        bytes = bytes.subspan(move_some(
            [&] { return recv(stream.number(), bytes.data(), bytes.size(), 0); }, on_silence));
    }
}

void send_packet(const Descriptor& connection, const Packet& packet) {
    if (packet.bytes.size() > kMaxPacketBytes ||
        packet.descriptors.size() > kMaxPacketDescriptors) {
        throw ConnectionBroken("the message is too long");
    }
    std::string bytes = packet.bytes;
    PacketHeader message(bytes.data(), bytes.size());
    const std::size_t size = packet.descriptors.size() * sizeof(int);
    cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
    rights->cmsg_len = CMSG_LEN(size);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    for (std::size_t i = 0; i < packet.descriptors.size(); ++i) {
        const int number = packet.descriptors[i].number();
        std::memcpy(CMSG_DATA(rights) + i * sizeof number, &number, sizeof number);
    }
    message.header.msg_controllen = CMSG_SPACE(size);
    move_some([&] { return sendmsg(connection.number(), &message.header, MSG_NOSIGNAL); },
              [] { throw ConnectionBroken("the other end takes no messages"); });
}

Packet receive_packet(const Descriptor& connection, const SilenceHandler& on_silence) {
    Packet packet{std::string(kMaxPacketBytes, '\0')};
    PacketHeader message(packet.bytes.data(), packet.bytes.size());
    packet.bytes.resize(
        move_some([&] { return recvmsg(connection.number(), &message.header, MSG_CMSG_CLOEXEC); },
                  on_silence));
    const cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
    if (rights != nullptr && rights->cmsg_type == SCM_RIGHTS) {
        for (std::size_t at = 0; CMSG_LEN(at) < rights->cmsg_len; at += sizeof(int)) {
            int number = -1;
            std::memcpy(&number, CMSG_DATA(rights) + at, sizeof number);
            packet.descriptors.emplace_back(number);
        }
    }
    if ((message.header.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0) {
        throw ConnectionBroken("the message is too long, or this process has too many open files");
    }
    return packet;
}

Listener::Listener(const std::string& air) : path_(path_of(air)) {
    const auto folder = std::filesystem::path(path_).parent_path();
    const Descriptor lock = lock_folder(folder);
    clear_dead_sockets(folder);
    socket_ = open_socket(path_, bind);
    if (!socket_ && errno == EADDRINUSE) {
        throw NameInUse("an air named \"" + air +
                        "\" is already running; stop the programs on it, or choose another name");
    }
    if (!socket_ || listen(socket_.number(), SOMAXCONN) != 0) {
        fail("cannot listen at " + path_);
    }
}

Listener::~Listener() {
    unlink(path_.c_str());
}

Descriptor Listener::accept() const {
    Descriptor connection(
        accept4(socket_.number(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    return connection && is_same_user(connection) ? std::move(connection) : Descriptor();
}

Descriptor connect_to_air(const std::string& air) {
    const std::string path = path_of(air);
    Descriptor connection = open_socket(path, connect);
    if (!connection) {
        if (errno == ENOENT || errno == ECONNREFUSED) {
            return {};
        }
        fail("cannot connect to " + path);
    }
    if (!is_same_user(connection)) {
        throw std::runtime_error(path + " is served by another user");
    }
    block_for_a_second_at_most(connection);
    return connection;
}

}  // namespace securend::air
