// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/live_air.h"

#include <algorithm>

namespace securend::air {
namespace {

/// A paced air has no latency to keep down, so it hands over all that it has.
constexpr std::size_t kPacedPacketSamples = 1 << 20;
constexpr std::size_t kMaxQueuedSamples = 1 << 22;
/// The transmit buffer of a wall-clock air.
constexpr std::size_t kMinQueuedSamples = 1 << 16;
constexpr double kQueued_s = 0.02;

/// Opening a transmit stream takes a real device a while. UHD's tx_bursts counts on it: its wait
/// for the acknowledgement leaves no other room for the length of the burst.
constexpr double kTxSetup_s = 0.03;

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

class LiveAir::Port final : public RadioPort {
public:
    Port(std::shared_ptr<LiveAir> air, std::size_t index)
        : air_(std::move(air)),
          index_(index),
          host_(air_->hosts_.at(index)),
          station_(host_.station) {}

    RadioInfo info() override {
        const Lock lock = air_->enter();
        const RadioSpec& spec = air_->medium_.spec().radios[index_];
        return {.name = spec.name,
                .model = spec.model,
                .serial = serial_number(air_->medium_.spec().seed, spec),
                .clock_sources = clock().options(Source::clock),
                .time_sources = clock().options(Source::time),
                .has_gpsdo = spec.clock == ClockKind::gpsdo,
                .rx_packet_samples = air_->wall_ ? kPacketSamples : kPacedPacketSamples};
    }

    void set(Setting setting, double value, std::optional<DeviceTime> time) override {
        check(time);
        const Lock lock = air_->enter();
        station_.set(setting, value, time);
    }

    double get(Setting setting) override {
        const Lock lock = air_->enter();
        return station_.get(setting);
    }

    void select(Source source, const std::string& name) override {
        const Lock lock = air_->enter();
        clock().select(source, name);
    }

    std::string selected(Source source) override {
        const Lock lock = air_->enter();
        return clock().selected(source);
    }

    ClockStatus clock_status() override {
        const Lock lock = air_->enter();
        station_.require_present();
        return clock().status();
    }

    void set_time(DeviceTime time, bool at_next_pps) override {
        check(time);
        const Lock lock = air_->enter();
        station_.require_present();
        clock().set_time(time, at_next_pps);
    }

    std::int64_t gps_time_s(bool fresh) override {
        Lock lock = air_->enter();
        station_.require_present();
        // A sentence follows its PPS edge.
        const auto second = [&] {
            return static_cast<std::int64_t>(air_->now_s_ + kGpsLead_s - 1e-6);
        };
        if (!air_->wall_) {
            return air_->medium_.spec().start_time_s + second();
        }
        const std::int64_t stale = second();
        air_->wait(lock, host_.rx_changed, fresh ? 2 / air_->wall_->speed : 0, kIdlePoll_s,
                   [&] { return second() != stale; });
        return air_->wall_->gps_start_s + second();
    }

    void open_stream(Direction direction) override {
        Lock lock = air_->enter();
        if (direction == Direction::rx) {
            ++host_.rx_streams;
            return;
        }
        if (air_->wall_) {
            air_->wait(lock, host_.tx_changed, kTxSetup_s, kBusyPoll_s, [] { return false; });
        }
        if (host_.tx_streams++ == 0) {
            station_.drop_reports();
        }
    }

    void close_stream(Direction direction) override {
        const Lock lock = air_->enter();
        if (direction == Direction::rx && --host_.rx_streams == 0) {
            station_.rx().reset();
        }
        if (direction == Direction::tx && --host_.tx_streams == 0 && station_.tx().is_mid_burst()) {
            station_.tx().append({}, std::nullopt, true);
        }
        air_->host_acted_.notify_all();
    }

    void command(const StreamCommand& command) override {
        check(command.time);
        const Lock lock = air_->enter();
        station_.rx().command(command);
        host_.last_read = WallClock::now();
        if (air_->wall_) {
            air_->run_until(air_->now_s_);
            host_.rx_changed.notify_all();
        }
    }

    Received receive(std::span<Sample> samples, double timeout_s) override {
        const std::lock_guard rendering(host_.rendering);
        Lock lock(air_->mutex_);
        if (!await_samples(lock, std::ssize(samples), timeout_s)) {
            return {};
        }
        const RxControl::Item item = station_.take_samples(std::ssize(samples));
        const Arrivals arrivals = air_->medium_.audible(index_);
        acted(!station_.has_samples(1));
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
        Lock lock = air_->enter();
        TxControl& tx = station_.tx();
        const std::size_t capacity = tx_capacity();
        if (!tx.is_mid_burst() || tx.queued_samples() >= capacity) {
            host_.may_hold_air = true;
        }
        const auto has_room = [&] {
            host_.last_send = WallClock::now();
            return samples.empty() || tx.queued_samples() < capacity;
        };
        if (!air_->wait(lock, host_.tx_changed, timeout_s, kBusyPoll_s, has_room)) {
            return 0;
        }
        const std::size_t count = std::min(samples.size(), capacity);
        const bool ends = ends_burst && count == samples.size();
        const bool is_burst = count > 0 || tx.is_mid_burst();
        tx.append(samples.first(count), time, ends);
        host_.bursts_sent += ends && is_burst ? 1 : 0;
        acted(ends);
        return count;
    }

    std::optional<Report> next_report(double timeout_s) override {
        Lock lock = air_->enter();
        const auto has_report = [&] { return station_.has_report(); };
        if (!air_->wall_ && !air_->is_released_ && timeout_s > 0) {
            host_.tx_changed.wait(lock, [&] { return has_report() || air_->is_released_; });
            timeout_s = 0;
        }
        const double poll_s = station_.expects_report() ? kBusyPoll_s : kIdlePoll_s;
        if (!air_->wait(lock, host_.tx_changed, timeout_s, poll_s, has_report)) {
            return std::nullopt;
        }
        const Report report = station_.take_report();
        acted(!has_report());
        return report;
    }

private:
    Clock& clock() { return station_.radio().clock(); }

    /// Tells the owner of a paced air that its hosts are alive, and wakes it if that is of use.
    void acted(bool may_be_done) {
        ++air_->host_actions_;
        if (may_be_done) {
            air_->host_acted_.notify_all();
        }
    }

    bool await_samples(Lock& lock, std::int64_t room, double timeout_s) {
        std::int64_t wanted = 1;
        double poll_s = kIdlePoll_s;
        if (air_->wall_) {
            air_->follow_wall_clock();
            const double rate_hz = station_.get(Setting::rx_rate);
            wanted = std::min<std::int64_t>(room, std::llround(air_->max_lag_s() * rate_hz / 2));
            if (!station_.rx().is_idle()) {
                poll_s = std::clamp(static_cast<double>(wanted) / rate_hz / air_->wall_->speed / 2,
                                    kMinPoll_s, kBusyPoll_s);
            }
        }
        return air_->wait(lock, host_.rx_changed, timeout_s, poll_s, [&] {
            host_.last_read = WallClock::now();
            return station_.has_samples(wanted);
        });
    }

    std::size_t tx_capacity() const {
        if (!air_->wall_) {
            return kMaxQueuedSamples;
        }
        return std::clamp(static_cast<std::size_t>(station_.get(Setting::tx_rate) * kQueued_s),
                          kMinQueuedSamples, kMaxQueuedSamples);
    }

    std::shared_ptr<LiveAir> air_;
    std::size_t index_;
    Host& host_;
    Station& station_;
};

std::shared_ptr<RadioPort> LiveAir::port(std::size_t index) {
    const Lock lock(mutex_);
    return std::make_shared<Port>(shared_from_this(), index);
}

}  // namespace securend::air
