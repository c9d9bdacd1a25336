// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/live_radio.h"

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>

namespace securend::air {

/// This sets how an air follows the wall clock.
struct WallPace {
    /// At most this many seconds of air time pass in a second of wall time.
    double speed = 1.0;
    /// This limits the speed further while any radio receives. Hosts set their clocks before then.
    double stream_speed = 1e3;
    /// This is how far a receiver may fall behind before the air waits for it. Unset, it depends on
    /// whether the radio is alone.
    std::optional<double> max_lag_s;
    /// GPS time reads this when the air begins.
    std::int64_t gps_start_s = 0;
};

/// A lease gives a host in another process the sole use of a radio.
class Lease : public RadioPort {
public:
    /// Closes the host's streams and frees the radio. Calls then throw RadioGone, blocked ones too.
    virtual void end() = 0;
};

/// This is an air with hosts on it, each on its own threads. Its time follows the wall clock, or
/// `advance`. One mutex guards all state, and samples are rendered outside it.
///
/// The radios of a paced air's spec run in lock-step with its owner. Guests, which come later, run
/// free, as all do on a wall-clock air: it waits for them, but only so long.
class LiveAir : public std::enable_shared_from_this<LiveAir> {
public:
    LiveAir(AirSpec spec, std::optional<WallPace> wall);

    std::vector<RadioSpec> radios();
    std::size_t index_of(const std::string& name);
    std::size_t add_guest(RadioSpec radio);
    /// Returns the radio's index.
    std::size_t share(const std::string& radio);

    /// The next three throw std::invalid_argument for a bad radio, or one that another process has.
    std::shared_ptr<RadioPort> port(std::size_t index);
    std::shared_ptr<Lease> lease_shared(std::size_t index);
    std::shared_ptr<Lease> lease_guest(RadioSpec radio);

    /// PacedAir describes the members from here on.
    void detach(const std::string& radio);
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
    using WallSeconds = std::chrono::duration<double>;
    using Lock = std::unique_lock<std::mutex>;

    /// This holds a radio, and what is known of its host.
    struct Host {
        Host(Medium& medium, std::size_t index, bool guest)
            : live_radio(medium, index), is_guest(guest) {}

        bool is_open() const { return local_ports > 0 || is_leased; }
        void start_afresh() {
            live_radio.forget_host();
            bursts_sent = 0;
            awaits_restart = false;
            idle_s = 0;
        }

        LiveRadio live_radio;
        bool is_guest;
        bool is_shared = false;
        int local_ports = 0;
        bool is_leased = false;
        /// A port works for as long as this count stays as it found it.
        std::uint64_t ended_leases = 0;
        /// A port on a USB radio is dead once this count has changed.
        std::uint64_t unpluggings = 0;
        /// This is set if the radio was unplugged and its stream has not been started since. Its
        /// host's bursts are not waited for meanwhile, and count from zero afterwards.
        bool awaits_restart = false;
        bool must_learn_of_unplugging = false;
        int rx_streams = 0;
        int tx_streams = 0;
        std::uint64_t bursts_sent = 0;
        /// The owner has waited this many seconds since the host last took or sent something.
        int idle_s = 0;
        WallClock::time_point last_read;
        WallClock::time_point last_send;
        /// While this is set, the air waits for the transmitter when it runs out of samples.
        bool may_hold_air = true;
        std::condition_variable rx_changed;
        std::condition_variable tx_changed;
        /// This mutex is always taken before the air's.
        std::mutex rendering;
    };

    class Port;

    Host& host_of(const std::string& radio) { return *hosts_[medium_.index_of(radio)]; }
    void place_guest(std::size_t index, RadioSpec radio);
    std::size_t place_for_guest(const std::string& name) const;
    void end_lease(Host& host);

    /// Locks, and brings a wall-clock air up to date.
    Lock enter();
    void follow_wall_clock();
    /// Gives how far the air may have moved since the last call.
    Seconds wall_step_s();
    /// Runs until `air_s`, or until a guest needs it to wait.
    void run_with_guests(Seconds air_s, bool is_patient);
    void advance_with_guests(Lock& lock, Seconds air_s);
    void run_until(Seconds air_s);
    double speed() const;
    double max_lag_s() const;
    void wake_hosts();

    /// Makes the owner wait for every host in lock-step. A host that does nothing for a long time
    /// loses its lease. If it has none, this throws, with its radio's name and `complaint`.
    void await_hosts(Lock& lock, const std::function<bool(const Host&)>& is_done,
                     const std::string& complaint);

    std::mutex mutex_;
    Medium medium_;
    std::optional<WallPace> wall_;
    /// The radios of the spec come first, and there are this many.
    std::size_t own_radios_;
    std::vector<std::shared_ptr<Host>> hosts_;
    Seconds now_s_ = 0;
    WallClock::time_point followed_at_ = WallClock::now();
    WallClock::time_point last_guest_call_;
    /// Guests may keep a paced air waiting for this much longer.
    double guest_credit_s_;
    bool is_released_ = false;
    std::condition_variable host_acted_;
};

}  // namespace securend::air
