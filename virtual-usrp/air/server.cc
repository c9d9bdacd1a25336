// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/server.h"

#include "air/arguments.h"
#include "air/wire.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>

namespace securend::air {
namespace {

using wire::Call;
using wire::Outcome;

constexpr std::size_t kMaxSessions = 1024;

/// Answers the calls on one lane.
class LaneServer {
public:
    LaneServer(RadioPort& port, const wire::LaneEnd& lane) : port_(port), lane_(lane) {}

    void answer_one() {
        wire::Reader request = lane_.read();
        try {
            dispatch(request);
        } catch (const RadioGone& error) {
            lane_.write(wire::encode(Outcome::gone, std::string(error.what())));
        } catch (const std::invalid_argument& error) {
            lane_.write(wire::encode(
                Outcome::invalid, std::string(error.what()).substr(0, wire::kMaxMessageBytes / 2)));
        }
    }

private:
    void dispatch(wire::Reader& request) {
        switch (request.take<Call>()) {
            case Call::set:
                return answer(request, &RadioPort::set);
            case Call::get:
                return answer(request, &RadioPort::get);
            case Call::select:
                return answer(request, &RadioPort::select);
            case Call::selected:
                return answer(request, &RadioPort::selected);
            case Call::clock_status:
                return answer(request, &RadioPort::clock_status);
            case Call::set_time:
                return answer(request, &RadioPort::set_time);
            case Call::gps:
                return answer(request, &RadioPort::gps);
            case Call::open_stream:
                return answer(request, &RadioPort::open_stream);
            case Call::close_stream:
                return answer(request, &RadioPort::close_stream);
            case Call::command:
                return answer(request, &RadioPort::command);
            case Call::next_report:
                return answer(request, &RadioPort::next_report);
            case Call::receive:
                return answer_receive(request);
            case Call::send:
                return answer_send(request);
        }
    }

    template <typename Result, typename... Parameters>
    void answer(wire::Reader& request, Result (RadioPort::*method)(Parameters...)) {
        // Braces take the arguments from left to right.
        const std::tuple<RadioPort&, std::decay_t<Parameters>...> arguments{
            port_, request.take<std::decay_t<Parameters>>()...};
        if constexpr (std::is_void_v<Result>) {
            std::apply(method, arguments);
            lane_.write(wire::encode(Outcome::done));
        } else {
            lane_.write(wire::encode(Outcome::done, std::apply(method, arguments)));
        }
    }

    void answer_receive(wire::Reader& request) {
        const std::span room = room_for(request.take<std::size_t>());
        const Received received = port_.receive(room, request.take<double>());
        lane_.write(wire::encode(Outcome::done, received), room.first(received.samples));
    }

    void answer_send(wire::Reader& request) {
        const std::span samples = room_for(request.take<std::size_t>());
        const auto time = request.take<std::optional<DeviceTime>>();
        const auto ends_burst = request.take<bool>();
        const auto timeout_s = request.take<double>();
        lane_.read_into(samples);
        lane_.write(wire::encode(Outcome::done, port_.send(samples, time, ends_burst, timeout_s)));
    }

    std::span<Sample> room_for(std::size_t count) {
        if (count > wire::kMaxSamples) {
            throw ConnectionBroken("a message has too many samples");
        }
        samples_.resize(std::max(samples_.size(), count));
        return {samples_.data(), count};
    }

    RadioPort& port_;
    const wire::LaneEnd& lane_;
    std::vector<Sample> samples_;
};

}  // namespace

/// A session is one connection, and the radio that it has opened.
class Server::Session {
public:
    explicit Session(Descriptor connection) : connection_(std::move(connection)) {}
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    ~Session() { end(); }

    void end() {
        if (lease_) {
            lease_->end();
        }
        for (const wire::LaneEnd& lane : lanes_) {
            shutdown(lane.stream.number(), SHUT_RDWR);
        }
    }

    const Descriptor& connection() const { return connection_; }
    bool has_radio() const { return lease_ != nullptr; }

    /// Answers the host's first packet. Returns whether the session goes on.
    bool greet(LiveAir& air, bool& was_greeted) {
        try {
            wire::Reader hello(
                receive_packet(connection_, [] { throw ConnectionBroken("no packet"); }).bytes);
            was_greeted = true;
            try {
                send_packet(connection_, open(air, hello));
                return true;
            } catch (const std::exception& error) {
                send_packet(connection_, {wire::encode(wire::kVersion, Outcome::invalid,
                                                       std::string(error.what()))});
            }
        } catch (const ConnectionBroken&) {
            return false;
        }
        return false;
    }

private:
    Packet open(LiveAir& air, wire::Reader& hello) {
        if (hello.take<std::uint32_t>() != wire::kVersion) {
            throw std::invalid_argument("the versions differ");
        }
        const auto list = hello.take<wire::ArgumentList>();
        const Arguments arguments(list.begin(), list.end());
        lease_ = arguments.contains("radio") ? air.lease_shared(radio_index(arguments))
                                             : air.lease_guest(radio_spec(arguments));
        Packet welcome{wire::encode(wire::kVersion, Outcome::done, lease_->info())};
        for (wire::LaneEnd& lane : lanes_) {
            auto [near, far] = stream_pair();
            lane.stream = std::move(near);
            welcome.descriptors.push_back(std::move(far));
            threads_.emplace_back([this, &lane] { serve(lane); });
        }
        return welcome;
    }

    void serve(const wire::LaneEnd& lane) {
        try {
            LaneServer server(*lease_, lane);
            while (true) {
                server.answer_one();
            }
        } catch (const std::exception&) {
            // The supervisor takes this for a hang-up, and ends the session.
            shutdown(connection_.number(), SHUT_RD);
        }
    }

    Descriptor connection_;
    std::shared_ptr<Lease> lease_;
    std::array<wire::LaneEnd, wire::kLanes> lanes_;
    std::vector<std::jthread> threads_;
};

Server::Server(std::shared_ptr<LiveAir> air, const std::string& name, Lifetime lifetime)
    : air_(std::move(air)),
      listener_(std::in_place, name),
      lifetime_(lifetime),
      supervisor_([this] { supervise(); }) {}

Server::~Server() {
    shutdown(stop_.first.number(), SHUT_RDWR);
}

void Server::supervise() {
    std::list<Session> sessions;
    while (serve_once(sessions)) {
    }
    listener_.reset();
    sessions.clear();
    has_ended_ = true;
}

bool Server::serve_once(std::list<Session>& sessions) {
    std::vector<pollfd> watched{{stop_.second.number(), POLLIN},
                                {listener_->socket().number(), POLLIN}};
    for (const Session& session : sessions) {
        watched.push_back({session.connection().number(), POLLIN});
    }
    poll(watched.data(), watched.size(), -1);

    // Older sessions come first, so a host that has just left is gone before its successor asks.
    std::list<Session> ended;
    auto session = sessions.begin();
    for (const pollfd& socket : std::span(watched).subspan(2)) {
        const auto current = session++;
        if (socket.revents != 0 && (current->has_radio() || !current->greet(*air_, was_greeted_))) {
            current->end();
            ended.splice(ended.end(), sessions, current);
        }
    }
    if (watched[1].revents != 0) {
        if (Descriptor connection = listener_->accept(); !connection) {
            // Perhaps no descriptor is free, and the caller is still there.
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        } else if (sessions.size() < kMaxSessions) {
            sessions.emplace_back(std::move(connection));
        }
    }
    if (lifetime_ == Lifetime::until_all_have_left && was_greeted_ && sessions.empty()) {
        // The last host waits for its connection to close, and by then the name is free.
        listener_.reset();
        return false;
    }
    return watched[0].revents == 0;
}

}  // namespace securend::air
