// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/wire.h"

#include <fmt/core.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <zmq.hpp>
#include <zmq_addon.hpp>

#include <cstring>
#include <mutex>
#include <thread>
#include <utility>

namespace securend::remote {
namespace {

using namespace std::chrono_literals;
using Parts = std::vector<zmq::message_t>;

constexpr int kMostQueued = 64;
constexpr auto kTick = 50ms;

Parts take_parts(zmq::socket_t& socket) {
    Parts parts;
    (void)zmq::recv_multipart(socket, std::back_inserter(parts), zmq::recv_flags::dontwait);
    return parts;
}

zmq::const_buffer as_buffer(std::span<const std::uint8_t> key) {
    return zmq::buffer(key.data(), key.size());
}

class CurveWire final : public Wire {
public:
    CurveWire(zmq::socket_type type, const NetworkAddress& address, const HostKey& own,
              Handlers handlers)
        : handlers_(std::move(handlers)),
          is_listener_(type == zmq::socket_type::router),
          socket_(context_, type),
          monitor_(context_, zmq::socket_type::pair),
          authenticator_(context_, zmq::socket_type::rep),
          port_(address.port) {
        for (zmq::socket_t* socket : {&socket_, &monitor_, &authenticator_}) {
            socket->set(zmq::sockopt::linger, 0);
        }
        socket_.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(kMostMessageBytes));
        socket_.set(zmq::sockopt::sndhwm, kMostQueued);
        socket_.set(zmq::sockopt::rcvhwm, kMostQueued);
        socket_.set(zmq::sockopt::ipv6, address.host.find(':') != std::string::npos);
        socket_.set(zmq::sockopt::handshake_ivl, 5000);
        // TCP keep-alives free the connections whose other side has vanished.
        socket_.set(zmq::sockopt::tcp_keepalive, 1);
        socket_.set(zmq::sockopt::tcp_keepalive_idle, 30);
        socket_.set(zmq::sockopt::curve_secretkey, as_buffer(own.secret()));
        zmq_socket_monitor(socket_.handle(), "inproc://monitor",
                           ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                               ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL | ZMQ_EVENT_DISCONNECTED);
        monitor_.connect("inproc://monitor");
    }

    CurveWire(const CurveWire&) = delete;
    CurveWire& operator=(const CurveWire&) = delete;

    ~CurveWire() override {
        if (thread_.joinable()) {
            thread_.request_stop();
            wake();
            thread_.join();
        }
        zmq_socket_monitor(socket_.handle(), nullptr, 0);
        close(wakeup_);
    }

    void listen_on(NetworkAddress address, std::set<HostPublicKey> allowed) {
        allowed_ = std::move(allowed);
        authenticator_.bind("inproc://zeromq.zap.01");
        socket_.set(zmq::sockopt::zap_domain, "securend");
        socket_.set(zmq::sockopt::curve_server, true);
        address.host = address.host == "localhost" ? "127.0.0.1" : address.host;
        socket_.bind("tcp://" + address.text());
        const std::string bound = socket_.get(zmq::sockopt::last_endpoint);
        port_ = static_cast<std::uint16_t>(std::stoi(bound.substr(bound.rfind(':') + 1)));
        start();
    }

    void connect_to(const NetworkAddress& address, const HostPublicKey& own,
                    const HostPublicKey& listener) {
        socket_.set(zmq::sockopt::curve_publickey, as_buffer(own));
        socket_.set(zmq::sockopt::curve_serverkey, as_buffer(listener));
        socket_.set(zmq::sockopt::connect_timeout, 2000);
        socket_.connect("tcp://" + address.text());
        start();
    }

    void send(std::string message, const std::string& connection) override {
        const std::scoped_lock lock(mutex_);
        if (outbox_.size() < kMostQueued) {
            outbox_.emplace_back(connection, std::move(message));
        }
        wake();
    }

    std::uint16_t port() const override { return port_; }

private:
    void start() {
        thread_ = std::jthread([this](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                try {
                    serve();
                } catch (const zmq::error_t&) {
                    continue;  // A signal came, or a peer went.
                }
            }
        });
    }

    void wake() const { eventfd_write(wakeup_, 1); }

    void serve() {
        std::array<zmq::pollitem_t, 4> items{{{socket_.handle(), 0, ZMQ_POLLIN, 0},
                                              {authenticator_.handle(), 0, ZMQ_POLLIN, 0},
                                              {monitor_.handle(), 0, ZMQ_POLLIN, 0},
                                              {nullptr, wakeup_, ZMQ_POLLIN, 0}}};
        zmq::poll(items, kTick);
        if (items[0].revents != 0) {
            receive();
        }
        if (items[1].revents != 0) {
            authenticate();
        }
        if (items[2].revents != 0) {
            report_event();
        }
        if (const auto now = std::chrono::steady_clock::now(); now >= next_tick_) {
            next_tick_ = now + kTick;
            handlers_.on_tick(*this);
        }
        flush();
    }

    void receive() {
        Parts parts = take_parts(socket_);
        if (parts.size() != (is_listener_ ? 2 : 1)) {
            return;
        }
        Peer peer;
        if (is_listener_) {
            peer = {parts[0].to_string(), {}, parts[1].gets("Peer-Address")};
            if (!protocol::from_hex(parts[1].gets("User-Id"), peer.key)) {
                return;
            }
        }
        handlers_.on_message(*this, peer, parts.back().to_string_view());
    }

    /// Answers an authentication request. By ZeroMQ's RFC 27, its parts are the version, number,
    /// domain, address, identity, mechanism and key.
    void authenticate() {
        const Parts request = take_parts(authenticator_);
        if (request.size() < 6) {
            return;
        }
        HostPublicKey key{};
        const bool has_key = request.size() == 7 && request[5].to_string_view() == "CURVE" &&
                             request[6].size() == key.size();
        if (has_key) {
            std::memcpy(key.data(), request[6].data(), key.size());
        }
        const bool is_allowed = has_key && allowed_.contains(key);
        const std::array<std::string, 6> reply{
            "1.0", request[1].to_string(), is_allowed ? "200" : "400",
            "",    protocol::to_hex(key),  ""};
        for (const std::string& part : reply) {
            authenticator_.send(zmq::buffer(part), &part == &reply.back()
                                                       ? zmq::send_flags::none
                                                       : zmq::send_flags::sndmore);
        }
        if (!is_allowed) {
            handlers_.on_event(Event::key_refused, request[3].to_string());
        }
    }

    void report_event() {
        const Parts parts = take_parts(monitor_);
        std::uint16_t event = 0;
        if (parts.empty() || parts[0].size() < sizeof event) {
            return;
        }
        std::memcpy(&event, parts[0].data(), sizeof event);
        if (event == ZMQ_EVENT_DISCONNECTED) {
            handlers_.on_event(Event::disconnected, "");
        } else if (event != ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
            handlers_.on_event(Event::handshake_failed, "");
        } else if (!is_listener_) {
            handlers_.on_event(Event::key_refused, "");
        }
    }

    void flush() {
        std::unique_lock lock(mutex_);
        eventfd_t wakes = 0;
        eventfd_read(wakeup_, &wakes);
        const auto outbox = std::exchange(outbox_, {});
        lock.unlock();
        for (const auto& [connection, message] : outbox) {
            if (!is_listener_ || socket_.send(zmq::buffer(connection), zmq::send_flags::sndmore)) {
                (void)socket_.send(zmq::buffer(message), zmq::send_flags::dontwait);
            }
        }
    }

    Handlers handlers_;
    bool is_listener_;
    std::set<HostPublicKey> allowed_;
    /// Each wire has its own context, since a context has only one authenticator.
    zmq::context_t context_;
    zmq::socket_t socket_;
    zmq::socket_t monitor_;
    zmq::socket_t authenticator_;
    std::uint16_t port_;
    int wakeup_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    std::chrono::steady_clock::time_point next_tick_;

    std::mutex mutex_;
    std::vector<std::pair<std::string, std::string>> outbox_;
    std::jthread thread_;
};

}  // namespace

std::unique_ptr<Wire> Wire::listen(const NetworkAddress& address, const HostKey& own,
                                   std::set<HostPublicKey> allowed, Handlers handlers) {
    try {
        auto wire = std::make_unique<CurveWire>(zmq::socket_type::router, address, own,
                                                std::move(handlers));
        wire->listen_on(address, std::move(allowed));
        return wire;
    } catch (const zmq::error_t& error) {
        throw std::runtime_error(fmt::format(
            "cannot listen on {}: {}", address.text(),
            error.num() == ENODEV ? "give one of this host's IP addresses" : error.what()));
    }
}

std::unique_ptr<Wire> Wire::connect(const NetworkAddress& address, const HostKey& own,
                                    const HostPublicKey& listener, Handlers handlers) {
    try {
        auto wire = std::make_unique<CurveWire>(zmq::socket_type::dealer, address, own,
                                                std::move(handlers));
        wire->connect_to(address, own.public_key(), listener);
        return wire;
    } catch (const zmq::error_t& error) {
        throw std::runtime_error(
            fmt::format("cannot connect to {}: {}", address.text(), error.what()));
    }
}

}  // namespace securend::remote
