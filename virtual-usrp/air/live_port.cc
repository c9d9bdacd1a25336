// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/live_air.h"

#include <algorithm>
#include <utility>

namespace securend::air {
namespace {

/// Lock-step has no latency to keep down, so the air hands over all that it has.
constexpr std::size_t kLockStepPacketSamples = 1 << 20;
/// Each call from another process costs as much as thousands of samples.
constexpr std::size_t kLeasedPacketSamples = 8 * kPacketSamples;
constexpr std::size_t kMaxQueuedSamples = 1 << 22;
/// A guest's transmit buffer holds at least this many samples.
constexpr std::size_t kMinQueuedSamples = 1 << 16;
constexpr double kQueued_s = 0.02;

/// Opening a transmit stream takes a real device a while. UHD's tx_bursts counts on it: its wait
/// for the acknowledgement leaves no other room for the length of the burst.
constexpr double kTxSetup_s = 0.03;

/// A paced air that has not moved for this long is paused, and stretches no time-outs.
constexpr auto kPause = std::chrono::seconds(1);

constexpr double kMinPoll_s = 100e-6;
constexpr double kBusyPoll_s = 1e-3;
constexpr double kIdlePoll_s = 10e-3;

void check(const std::optional<DeviceTime>& time) {
    // Beyond this, a count of ticks would leave 64 bits.
    constexpr double kLimit_s = 1.5e10;
    if (time && !(std::abs(static_cast<double>(time->seconds) + time->fraction_s) < kLimit_s)) {
        throw std::invalid_argument("a device time must be within 1.5e10 seconds");
    }
}

}  // namespace

class LiveAir::Port final : public Lease {
public:
    /// The caller must hold the air's mutex.
    Port(std::shared_ptr<LiveAir> air, std::size_t index, bool is_lease)
        : air_(std::move(air)),
          index_(index),
          host_(air_->hosts_.at(index)),
          live_radio_(host_->live_radio),
          is_lease_(is_lease),
          ended_leases_(host_->ended_leases),
          unpluggings_(host_->unpluggings) {
        if (host_->is_leased || (is_lease && host_->is_open())) {
            throw std::invalid_argument("radio \"" + air_->medium_.spec().radios[index].name +
                                        "\" is open in another process");
        }
        if (host_->awaits_restart) {
            live_radio_.require_present();
        }
        if (!host_->is_open()) {
            host_->must_learn_of_unplugging = false;
            live_radio_.radio().note_opening();
        }
        if (is_lease) {
            // A host that takes its radio back goes on counting samples and reports.
            if (!host_->awaits_restart) {
                host_->start_afresh();
            }
            host_->is_leased = true;
        } else {
            ++host_->local_ports;
        }
    }

    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;

    ~Port() override {
        if (is_lease_) {
            end();
            return;
        }
        const Lock lock(air_->mutex_);
        --host_->local_ports;
    }

    void end() override {
        const Lock lock(air_->mutex_);
        if (!has_ended()) {
            air_->end_lease(*host_);
        }
    }

    RadioInfo info() override {
        const Lock lock = enter();
        const RadioSpec& spec = air_->medium_.spec().radios[index_];
        return {.name = spec.name,
                .model = spec.model,
                .serial = serial_number(air_->medium_.spec().seed, spec),
                .clock_sources = clock().options(Source::clock),
                .time_sources = clock().options(Source::time),
                .has_gpsdo = spec.clock == ClockKind::gpsdo,
                .rx_packet_samples = !is_guest() ? kLockStepPacketSamples
                                     : is_lease_ ? kLeasedPacketSamples
                                                 : kPacketSamples,
                .whereabouts = whereabouts()};
    }

    void set(Setting setting, double value, std::optional<DeviceTime> time) override {
        check(time);
        const Lock lock = enter();
        live_radio_.set(setting, value, time);
    }

    double get(Setting setting) override {
        const Lock lock = enter();
        return live_radio_.get(setting);
    }

    void select(Source source, const std::string& name) override {
        const Lock lock = enter();
        clock().select(source, name);
    }

    std::string selected(Source source) override {
        const Lock lock = enter();
        return clock().selected(source);
    }

    ClockStatus clock_status() override {
        const Lock lock = enter();
        require_present();
        return live_radio_.status();
    }

    void set_time(DeviceTime time, bool at_next_pps) override {
        check(time);
        const Lock lock = enter();
        require_present();
        clock().set_time(time, at_next_pps);
    }

    GpsReading gps(bool fresh) override {
        Lock lock = enter();
        require_present();
        if (fresh && is_guest()) {
            const std::int64_t stale = live_radio_.gps_second();
            wait(lock, host_->rx_changed, 2 / air_->speed(), kIdlePoll_s,
                 [&] { return live_radio_.gps_second() != stale; });
        }
        GpsReading reading = live_radio_.gps();
        reading.time_s +=
            air_->wall_ ? air_->wall_->gps_start_s : air_->medium_.spec().start_time_s;
        return reading;
    }

    void open_stream(Direction direction) override {
        Lock lock = enter();
        if (direction == Direction::rx) {
            ++host_->rx_streams;
            return;
        }
        if (is_guest()) {
            // The wait goes by the wall clock, since a receiver that is started but not yet read
            // holds the air up.
            const auto done = WallClock::now() + WallSeconds(kTxSetup_s);
            wait(lock, host_->tx_changed, kTxSetup_s, kBusyPoll_s,
                 [&] { return WallClock::now() >= done; });
        }
        if (host_->tx_streams++ == 0) {
            live_radio_.drop_reports();
        }
    }

    void close_stream(Direction direction) override {
        const Lock lock = enter();
        if (direction == Direction::rx && --host_->rx_streams == 0) {
            live_radio_.rx().reset();
        }
        if (direction == Direction::tx && --host_->tx_streams == 0) {
            live_radio_.tx().end_burst();
        }
        acted(true);
    }

    void command(const StreamCommand& command) override {
        check(command.time);
        const Lock lock = enter();
        if (is_unplugged()) {
            return;
        }
        if (command.mode == StreamCommand::Mode::start &&
            std::exchange(host_->awaits_restart, false)) {
            host_->bursts_sent = 0;
        }
        live_radio_.rx().command(command);
        host_->last_read = WallClock::now();
        if (is_guest()) {
            live_radio_.settle(air_->now_s_);
            host_->rx_changed.notify_all();
        }
    }

    Received receive(std::span<Sample> samples, double timeout_s) override {
        const std::lock_guard rendering(host_->rendering);
        Lock lock = enter();
        if (!await_samples(lock, std::ssize(samples), timeout_s)) {
            return {};
        }
        if (is_unplugged()) {
            host_->must_learn_of_unplugging = false;
            acted(true);
            return {Received::Status::unplugged};
        }
        const RxControl::Item item = live_radio_.take_samples(std::ssize(samples));
        const Arrivals arrivals = air_->medium_.audible(index_);
        acted(!live_radio_.has_samples(1));
        lock.unlock();

        const auto count = static_cast<std::size_t>(item.samples);
        if (count > 0) {
            render(item.tuning, arrivals, item.first_tick, samples.first(count));
        }
        return {item.status, count,
                from_ticks(item.first_tick + item.offset_ticks, item.tuning.tick_rate_hz),
                item.starts_burst, item.ends_burst};
    }

    std::size_t send(std::span<const Sample> samples, std::optional<DeviceTime> time,
                     bool ends_burst, double timeout_s) override {
        check(time);
        Lock lock = enter();
        if (is_unplugged()) {
            return samples.size();
        }
        TxControl& tx = live_radio_.tx();
        const std::size_t capacity = tx_capacity();
        if (!tx.is_mid_burst() || tx.queued_samples() >= capacity) {
            host_->may_hold_air = true;
        }
        const auto has_room = [&] {
            host_->last_send = WallClock::now();
            return samples.empty() || tx.queued_samples() < capacity;
        };
        if (!wait(lock, host_->tx_changed, timeout_s, kBusyPoll_s, has_room)) {
            return 0;
        }
        const std::size_t count = std::min(samples.size(), capacity);
        const bool ends = ends_burst && count == samples.size();
        const bool is_burst = count > 0 || tx.is_mid_burst();
        tx.append(samples.first(count), time, ends);
        host_->bursts_sent += ends && is_burst ? 1 : 0;
        acted(ends || is_guest());
        return count;
    }

    std::optional<Report> next_report(double timeout_s) override {
        Lock lock = enter();
        const auto has_report = [&] { return live_radio_.has_report(); };
        const double poll_s = live_radio_.expects_report() ? kBusyPoll_s : kIdlePoll_s;
        if (!wait(lock, host_->tx_changed, timeout_s, poll_s, has_report)) {
            const bool beats = !is_guest() && !air_->is_released_ && timeout_s > 0;
            return beats ? std::optional(Report{Report::Kind::heartbeat}) : std::nullopt;
        }
        const Report report = live_radio_.take_report();
        acted(!has_report());
        return report;
    }

private:
    Clock& clock() { return live_radio_.radio().clock(); }

    bool is_guest() const { return host_->is_guest; }
    bool has_ended() const { return host_->ended_leases != ended_leases_; }

    bool is_unplugged() const { return host_->unpluggings != unpluggings_; }

    void require_present() const {
        live_radio_.require_present();
        if (is_unplugged()) {
            throw RadioGone("the radio was unplugged, and must be opened again");
        }
    }

    /// Once a lease has ended, its place on the air may hold another radio, or none.
    void require_lease() const {
        if (has_ended()) {
            throw RadioGone("the air has taken the radio away from this process");
        }
    }

    Lock enter() {
        Lock lock = air_->enter();
        require_lease();
        if (is_guest()) {
            air_->last_guest_call_ = WallClock::now();
        }
        return lock;
    }

    std::string whereabouts() const {
        if (!is_lease_ || !is_guest()) {
            return {};
        }
        return "On air \"" + air_->medium_.spec().name + "\", " +
               (air_->wall_ ? "which follows the wall clock: no experiment runs on it"
                            : "as a guest of its experiment");
    }

    /// `poll_s` is how soon a guest looks again.
    bool wait(Lock& lock, std::condition_variable& changed, double timeout_s, double poll_s,
              const std::function<bool()>& is_ready) {
        const auto began = WallClock::now();
        const Seconds began_s = air_->now_s_;
        while (!is_ready()) {
            const auto now = WallClock::now();
            const double left_s = timeout_s - WallSeconds(now - began).count();
            // While the air is held up, so are the guests' time-outs.
            const bool air_is_behind = is_guest() && now - air_->followed_at_ < kPause &&
                                       air_->now_s_ - began_s < timeout_s * air_->speed();
            if (!(left_s > 0) && !air_is_behind) {
                return false;
            }
            changed.wait_for(lock, WallSeconds(is_guest() ? poll_s : std::min(left_s, 1.0)));
            require_lease();
            air_->follow_wall_clock();
        }
        return true;
    }

    /// Tells the owner of a paced air that the host is alive, and wakes it if that is of use.
    void acted(bool may_be_done) {
        host_->idle_s = 0;
        if (may_be_done) {
            air_->host_acted_.notify_all();
        }
    }

    bool await_samples(Lock& lock, std::int64_t room, double timeout_s) {
        std::int64_t wanted = 1;
        double poll_s = kIdlePoll_s;
        if (air_->wall_) {
            const double rate_hz = live_radio_.get(Setting::rx_rate);
            wanted = std::min<std::int64_t>(room, std::llround(air_->max_lag_s() * rate_hz / 2));
            if (!live_radio_.rx().is_idle()) {
                poll_s = std::clamp(static_cast<double>(wanted) / rate_hz / air_->speed() / 2,
                                    kMinPoll_s, kBusyPoll_s);
            }
        }
        return wait(lock, host_->rx_changed, timeout_s, poll_s, [&] {
            host_->last_read = WallClock::now();
            return is_unplugged() || live_radio_.has_samples(wanted);
        });
    }

    std::size_t tx_capacity() const {
        if (!is_guest()) {
            return kMaxQueuedSamples;
        }
        return std::clamp(static_cast<std::size_t>(live_radio_.get(Setting::tx_rate) * kQueued_s),
                          kMinQueuedSamples, kMaxQueuedSamples);
    }

    std::shared_ptr<LiveAir> air_;
    std::size_t index_;
    std::shared_ptr<Host> host_;
    LiveRadio& live_radio_;
    bool is_lease_;
    std::uint64_t ended_leases_;
    std::uint64_t unpluggings_;
};

std::shared_ptr<RadioPort> LiveAir::port(std::size_t index) {
    const Lock lock(mutex_);
    if (index >= hosts_.size()) {
        throw std::invalid_argument("the air has no radio " + std::to_string(index));
    }
    return std::make_shared<Port>(shared_from_this(), index, false);
}

std::shared_ptr<Lease> LiveAir::lease_shared(std::size_t index) {
    const Lock lock(mutex_);
    if (index >= own_radios_ || !hosts_[index]->is_shared) {
        throw std::invalid_argument("the air shares no radio " + std::to_string(index));
    }
    return std::make_shared<Port>(shared_from_this(), index, true);
}

std::shared_ptr<Lease> LiveAir::lease_guest(RadioSpec radio) {
    const Lock lock = enter();
    const std::size_t index = place_for_guest(radio.name);
    place_guest(index, std::move(radio));
    return std::make_shared<Port>(shared_from_this(), index, true);
}

}  // namespace securend::air
