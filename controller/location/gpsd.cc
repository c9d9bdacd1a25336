// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/input_error.h"
#include "common/network_address.h"
#include "controller/location/fix_keeper.h"
#include "controller/location/fix_source.h"

#include <gps.h>

#include <array>
#include <atomic>
#include <cmath>
#include <csignal>
#include <thread>

namespace securend::controller {
namespace {

constexpr std::uint16_t kGpsdPort = 2947;

/// Reads a TPV (time, position, velocity) report. libgps gives NaN for what the report lacks.
std::optional<FixReport> report_in(const gps_fix_t& tpv) {
    // The higher statuses stand for dead reckoning, a held position and simulation.
    const bool measured = tpv.status <= STATUS_RTK_FLT;
    const double across_m = std::fmax(std::hypot(tpv.epx, tpv.epy), tpv.eph);
    const Fix fix{tpv.latitude, tpv.longitude, tpv.altHAE, std::hypot(across_m, tpv.epv)};
    if (tpv.mode != MODE_3D || !measured || tpv.time.tv_sec <= 0 ||
        !std::isfinite(fix.latitude_deg + fix.longitude_deg + fix.height_m + fix.error_m)) {
        return std::nullopt;
    }
    return FixReport{
        fix, static_cast<double>(tpv.time.tv_sec) + 1e-9 * static_cast<double>(tpv.time.tv_nsec)};
}

/// This holds all that the watching thread needs, since the thread may outlive its source.
class GpsdWatch {
public:
    explicit GpsdWatch(NetworkAddress address) : address_(std::move(address)) {}

    void run() {
        // libgps writes to its socket with no guard against a daemon that has gone.
        sigset_t broken_pipe;
        sigemptyset(&broken_pipe);
        sigaddset(&broken_pipe, SIGPIPE);
        pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);
        for (State idle = State::watching;
             state_.compare_exchange_strong(idle, State::connecting);) {
            const auto session = std::make_unique<gps_data_t>();
            const bool open = gps_open(address_.host.c_str(), std::to_string(address_.port).c_str(),
                                       session.get()) == 0;
            State connecting = State::connecting;
            state_.compare_exchange_strong(connecting, State::watching);
            if (open) {
                read_until_lost(*session);
                gps_close(session.get());
            }
            keeper_.forget();
            std::this_thread::sleep_for(kLook);
        }
    }

    /// Whether the thread will end soon. Nothing can cut short a look-up or a connect.
    bool stop() { return state_.exchange(State::stopped) == State::watching; }

    std::optional<Fix> latest() const { return keeper_.latest(host_clock_s()); }

private:
    enum class State { connecting, watching, stopped };

    static constexpr std::chrono::microseconds kLook{200'000};

    void read_until_lost(gps_data_t& session) {
        // A host that vanishes closes no connection, so a long silence counts as a loss.
        constexpr double kLongestSilence_s = 10.0;
        if (gps_stream(&session, WATCH_ENABLE | WATCH_JSON, nullptr) != 0) {
            return;
        }
        double heard_s = host_clock_s();
        while (state_ != State::stopped && host_clock_s() - heard_s < kLongestSilence_s) {
            if (!gps_waiting(&session, static_cast<int>(kLook.count()))) {
                continue;
            }
            // The buffer is larger than libgps's own, so that any line fits.
            std::array<char, 32768> line{};
            session.set = 0;
            const int length = gps_read(&session, line.data(), static_cast<int>(line.size()) - 1);
            if (length < 0) {
                return;
            }
            if (length == 0) {
                // libgps reports data as waiting even for half a line, so the loop must not spin.
                std::this_thread::sleep_for(kLook / 20);
                continue;
            }
            heard_s = host_clock_s();
            if (std::string_view(line.data()).starts_with(R"({"class":"TPV")")) {
                const bool parsed = (session.set & MODE_SET) != 0;
                keeper_.note(parsed ? report_in(session.fix) : std::nullopt, heard_s);
            }
        }
    }

    NetworkAddress address_;
    std::atomic<State> state_ = State::watching;
    FixKeeper keeper_{true};
};

class GpsdSource final : public FixSource {
public:
    explicit GpsdSource(NetworkAddress address)
        : watch_(std::make_shared<GpsdWatch>(std::move(address))),
          thread_(&GpsdWatch::run, watch_) {}

    GpsdSource(const GpsdSource&) = delete;
    GpsdSource& operator=(const GpsdSource&) = delete;

    ~GpsdSource() override {
        if (watch_->stop()) {
            thread_.join();
        } else {
            thread_.detach();
        }
    }

    std::optional<Fix> latest(double /*elapsed_s*/) override { return watch_->latest(); }

private:
    std::shared_ptr<GpsdWatch> watch_;
    std::thread thread_;
};

}  // namespace

std::optional<std::string> fault_in_gpsd_address(const std::string& address) {
    try {
        if (parse_address(address, kGpsdPort).port != 0) {
            return std::nullopt;
        }
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): its example is an agent's.
    }
    return std::string("the address of a gpsd is HOST or HOST:PORT, such as ") +
           kDefaultGpsdAddress;
}

std::unique_ptr<FixSource> gpsd_fixes(const std::string& address) {
    if (const std::optional<std::string> fault = fault_in_gpsd_address(address)) {
        throw InputError(*fault);
    }
    return std::make_unique<GpsdSource>(parse_address(address, kGpsdPort));
}

}  // namespace securend::controller
