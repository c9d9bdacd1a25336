// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/remote_port.h"

#include "air/wire.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <thread>

namespace securend::air {
namespace {

using wire::Call;
using wire::Lane;
using wire::Outcome;

/// An air may take this long over a call that cannot block.
constexpr int kAirPatience_s = 10;
constexpr int kFarewell_ms = 1000;
/// The streams of a radio that has gone time out this soon: nobody spins, and nobody waits long.
constexpr double kSilence_s = 0.1;
constexpr auto kSettings = static_cast<std::size_t>(std::get<Setting>(wire::kLastValues)) + 1;

void throw_unless_done(wire::Reader& reply) {
    const auto outcome = reply.take<Outcome>();
    if (outcome == Outcome::invalid) {
        throw std::invalid_argument(reply.take<std::string>());
    }
    if (outcome == Outcome::gone) {
        throw RadioGone(reply.take<std::string>());
    }
}

/// Gives what a stream gives when nothing happens, if the radio has gone.
template <typename Ask>
auto or_silence(double timeout_s, const Ask& ask) {
    try {
        return ask();
    } catch (const RadioGone&) {
        if (timeout_s > 0) {
            std::this_thread::sleep_for(
                std::chrono::duration<double>(std::min(timeout_s, kSilence_s)));
        }
        return decltype(ask())();
    }
}

class RemotePort final : public RadioPort {
public:
    RemotePort(std::string air, Descriptor connection, RadioInfo info,
               std::vector<Descriptor> streams)
        : air_(std::move(air)), connection_(std::move(connection)), info_(std::move(info)) {
        for (std::size_t lane = 0; lane < wire::kLanes; ++lane) {
            // A call may block for long, so the control lane finds out whether the air still lives.
            lanes_.at(lane).end = {std::move(streams.at(lane)), [this] { require_answer(); }};
        }
        GuardedLane& control = guarded(Lane::control);
        control.end.on_silence = [&control] {
            if (++control.silent_s >= kAirPatience_s) {
                throw ConnectionBroken("it does not answer");
            }
        };
        for (std::size_t setting = 0; setting < kSettings; ++setting) {
            RemotePort::get(static_cast<Setting>(setting));
        }
    }

    RemotePort(const RemotePort&) = delete;
    RemotePort& operator=(const RemotePort&) = delete;

    /// Waits for the air to let go, so that the radio can be opened again at once.
    ~RemotePort() override {
        shutdown(connection_.number(), SHUT_WR);
        pollfd closing{connection_.number(), POLLIN};
        poll(&closing, 1, kFarewell_ms);
    }

    RadioInfo info() override { return info_; }

    void set(Setting setting, double value, std::optional<DeviceTime> time) override {
        call(Lane::control, Call::set, setting, value, time);
    }

    double get(Setting setting) override {
        auto& known = settings_.at(static_cast<std::size_t>(setting));
        or_silence(0, [&] { known = call<double>(Lane::control, Call::get, setting); });
        return known;
    }

    void select(Source source, const std::string& name) override {
        if (name.size() > wire::kMaxMessageBytes / 2) {
            throw std::invalid_argument("no clock or time source has so long a name");
        }
        call(Lane::control, Call::select, source, name);
    }
    std::string selected(Source source) override {
        return call<std::string>(Lane::control, Call::selected, source);
    }

    ClockStatus clock_status() override {
        return call<ClockStatus>(Lane::control, Call::clock_status);
    }
    void set_time(DeviceTime time, bool at_next_pps) override {
        call(Lane::control, Call::set_time, time, at_next_pps);
    }
    GpsReading gps(bool fresh) override {
        return call<GpsReading>(fresh ? Lane::gps : Lane::control, Call::gps, fresh);
    }

    void open_stream(Direction direction) override {
        const Lane lane = direction == Direction::tx ? Lane::tx : Lane::control;
        or_silence(0, [&] { call(lane, Call::open_stream, direction); });
    }
    void close_stream(Direction direction) override {
        or_silence(0, [&] { call(Lane::control, Call::close_stream, direction); });
    }
    void command(const StreamCommand& command) override {
        or_silence(0, [&] { call(Lane::control, Call::command, command); });
    }

    Received receive(std::span<Sample> samples, double timeout_s) override {
        const std::size_t room = std::min(samples.size(), wire::kMaxSamples);
        const auto read_samples = [&](wire::Reader& reply) {
            const auto received = reply.take<Received>();
            if (received.samples > room) {
                throw ConnectionBroken("it sent too many samples");
            }
            guarded(Lane::rx).end.read_into(samples.first(received.samples));
            return received;
        };
        return or_silence(timeout_s, [&] {
            return round_trip(Lane::rx, wire::encode(Call::receive, room, timeout_s), {},
                              read_samples);
        });
    }

    std::size_t send(std::span<const Sample> samples, std::optional<DeviceTime> time,
                     bool ends_burst, double timeout_s) override {
        const std::size_t count = std::min(samples.size(), wire::kMaxSamples);
        const std::string request =
            wire::encode(Call::send, count, time, ends_burst && count == samples.size(), timeout_s);
        return or_silence(count > 0 ? timeout_s : 0, [&] {
            return round_trip(Lane::tx, request, samples.first(count), [&](wire::Reader& reply) {
                return std::min(reply.take<std::size_t>(), count);
            });
        });
    }

    std::optional<Report> next_report(double timeout_s) override {
        return or_silence(timeout_s, [&] {
            return call<std::optional<Report>>(Lane::reports, Call::next_report, timeout_s);
        });
    }

private:
    struct GuardedLane {
        std::mutex mutex;
        wire::LaneEnd end;
        int silent_s = 0;
    };

    GuardedLane& guarded(Lane lane) { return lanes_.at(static_cast<std::size_t>(lane)); }

    template <typename Read>
    std::invoke_result_t<Read, wire::Reader&> round_trip(Lane which, const std::string& request,
                                                         std::span<const Sample> samples,
                                                         const Read& read_result) {
        GuardedLane& lane = guarded(which);
        const std::lock_guard lock(lane.mutex);
        lane.silent_s = 0;
        try {
            lane.end.write(request, samples);
            wire::Reader reply = lane.end.read();
            throw_unless_done(reply);
            return read_result(reply);
        } catch (const ConnectionBroken& error) {
            hang_up();
            throw RadioGone("radio \"" + info_.name + "\" has lost air \"" + air_ +
                            "\": " + error.what());
        }
    }

    template <typename Result = void, typename... Values>
    Result call(Lane lane, const Values&... request) {
        return round_trip(lane, wire::encode(request...), {}, [](wire::Reader& reply) -> Result {
            if constexpr (!std::is_void_v<Result>) {
                return reply.take<Result>();
            }
        });
    }

    void require_answer() {
        try {
            call<double>(Lane::control, Call::get, Setting::rx_rate);
        } catch (const RadioGone&) {
            throw ConnectionBroken("it does not answer");
        }
    }

    /// A lane that stopped in mid-message is of no more use, and then neither are the others.
    void hang_up() {
        shutdown(connection_.number(), SHUT_RDWR);
        for (const GuardedLane& lane : lanes_) {
            shutdown(lane.end.stream.number(), SHUT_RDWR);
        }
    }

    std::string air_;
    Descriptor connection_;
    RadioInfo info_;
    std::array<GuardedLane, wire::kLanes> lanes_;
    /// These are the settings as last read, which `get` repeats once the air is out of reach.
    std::array<std::atomic<double>, kSettings> settings_{};
};

}  // namespace

std::shared_ptr<RadioPort> open_remote_radio(const Arguments& arguments) {
    const std::string& air = arguments.at("air");
    const std::string hello =
        wire::encode(wire::kVersion, wire::ArgumentList(arguments.begin(), arguments.end()));
    if (hello.size() > wire::kMaxMessageBytes / 2) {
        throw std::invalid_argument("the device arguments are too long");
    }
    Descriptor connection = connect_to_air(air);
    if (!connection) {
        return nullptr;
    }
    Packet welcome;
    try {
        send_packet(connection, {hello});
        welcome = receive_packet(connection, [&air, silent_s = 0]() mutable {
            if (++silent_s >= kAirPatience_s) {
                throw RadioGone("air \"" + air + "\" does not answer; is its process stopped?");
            }
        });
    } catch (const ConnectionBroken&) {
        return nullptr;
    }
    wire::Reader reply(std::move(welcome.bytes));
    if (reply.take<std::uint32_t>() != wire::kVersion) {
        throw std::runtime_error("air \"" + air + "\" is served by another version of securend");
    }
    throw_unless_done(reply);
    if (welcome.descriptors.size() != wire::kLanes) {
        throw ConnectionBroken("air \"" + air + "\" sent a malformed message");
    }
    return std::make_shared<RemotePort>(air, std::move(connection), reply.take<RadioInfo>(),
                                        std::move(welcome.descriptors));
}

}  // namespace securend::air
