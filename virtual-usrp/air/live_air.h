// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/station.h"

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>

namespace securend::air {

/// How an air follows the wall clock.
struct WallPace {
    /// Seconds of air in a second of wall time, at most.
    double speed = 1.0;
    /// How far a receiver may fall behind before the air waits for it. Unset, it depends on
    /// whether the radio is alone.
    std::optional<double> max_lag_s;
    /// What GPS time reads at the start.
    std::int64_t gps_start_s = 0;
};

/// An air with hosts on it, each on its own threads. Its time follows the wall clock, or `advance`.
/// One mutex guards all state, and samples are rendered outside it.
class LiveAir : public std::enable_shared_from_this<LiveAir> {
public:
    LiveAir(AirSpec spec, std::optional<WallPace> wall);

    std::shared_ptr<RadioPort> port(std::size_t index);
    std::vector<RadioSpec> radios();
    std::size_t index_of(const std::string& name);
    std::size_t add_radio(RadioSpec radio);

    /// As in PacedAir.
    void advance(double duration_s);
    double elapsed_s();
    std::vector<RadioTruth> truth();
    Traffic traffic(const std::string& radio);
    void await_bursts(const std::string& radio, std::uint64_t count);
    void update(AirSpec spec);
    void inject(const std::string& radio, const Fault& fault);
    void release();

private:
    using WallClock = std::chrono::steady_clock;
    using Lock = std::unique_lock<std::mutex>;

    /// A station, and what is known of its host.
    struct Host {
        Host(Medium& medium, std::size_t index) : station(medium, index) {}

        Station station;
        int rx_streams = 0;
        int tx_streams = 0;
        std::uint64_t bursts_sent = 0;
        WallClock::time_point last_read;
        WallClock::time_point last_send;
        /// Whether the air waits for this transmitter when it runs dry.
        bool may_hold_air = true;
        std::condition_variable rx_changed;
        std::condition_variable tx_changed;
        /// Taken before the air's mutex.
        std::mutex rendering;
    };

    class Port;

    /// Locks, and brings a wall-clock air up to date.
    Lock enter();
    void follow_wall_clock();
    void run_until(Seconds air_s);
    double max_lag_s() const;
    void wake_hosts();

    /// A host's wait. `poll_s` is how soon a wall-clock air is looked at again.
    bool wait(Lock& lock, std::condition_variable& changed, double timeout_s, double poll_s,
              const std::function<bool()>& is_ready);
    /// The owner's wait. Throws `complaint` if no host does anything for a long time.
    void await_hosts(Lock& lock, const std::function<bool()>& is_done,
                     const std::string& complaint);

    std::mutex mutex_;
    Medium medium_;
    std::optional<WallPace> wall_;
    std::deque<Host> hosts_;
    Seconds now_s_ = 0;
    WallClock::time_point followed_at_ = WallClock::now();
    bool is_released_ = false;
    std::uint64_t host_actions_ = 0;
    std::condition_variable host_acted_;
};

}  // namespace securend::air
