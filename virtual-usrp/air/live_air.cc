// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/live_air.h"

#include <algorithm>

namespace securend::air {
namespace {

using namespace std::chrono_literals;
using WallSeconds = std::chrono::duration<double>;

/// How long the owner of a paced air waits for hosts that do nothing.
constexpr auto kOwnerPatience = 60s;
/// How long a wall-clock air waits for a silent host, before it overflows or underflows.
constexpr auto kReaderPatience = 2s;
constexpr auto kSenderPatience = 300ms;

/// A lone radio can buffer as a real one does. Radios that answer each other must keep up.
constexpr double kLoneLag_s = 0.1;
constexpr double kSharedLag_s = 2e-3;

}  // namespace

LiveAir::LiveAir(AirSpec spec, std::optional<WallPace> wall)
    : medium_(std::move(spec)), wall_(wall) {
    while (hosts_.size() < medium_.spec().radios.size()) {
        hosts_.emplace_back(medium_, hosts_.size());
    }
    run_until(0);
}

std::vector<RadioSpec> LiveAir::radios() {
    const Lock lock(mutex_);
    return medium_.spec().radios;
}

std::size_t LiveAir::index_of(const std::string& name) {
    const Lock lock(mutex_);
    return medium_.index_of(name);
}

std::size_t LiveAir::add_radio(RadioSpec radio) {
    const Lock lock = enter();
    medium_.add_radio(std::move(radio));
    hosts_.emplace_back(medium_, hosts_.size());
    run_until(now_s_);
    return hosts_.size() - 1;
}

void LiveAir::advance(double duration_s) {
    if (!within(duration_s, 0, 1e7)) {
        throw std::invalid_argument("the air advances by 0 to 1e7 seconds at a time");
    }
    Lock lock(mutex_);
    run_until(now_s_ + duration_s);
    wake_hosts();
    for (std::size_t index = 0; index < hosts_.size(); ++index) {
        const Host& host = hosts_[index];
        await_hosts(
            lock,
            [&] {
                return (host.rx_streams == 0 || !host.station.has_samples(1)) &&
                       (host.tx_streams == 0 || !host.station.has_report());
            },
            "the host of radio \"" + medium_.spec().radios[index].name +
                "\" has stopped taking samples or reports");
    }
}

double LiveAir::elapsed_s() {
    const Lock lock = enter();
    return static_cast<double>(now_s_);
}

std::vector<RadioTruth> LiveAir::truth() {
    const Lock lock(mutex_);
    return medium_.truth(now_s_);
}

Traffic LiveAir::traffic(const std::string& radio) {
    const Lock lock(mutex_);
    return hosts_[medium_.index_of(radio)].station.traffic();
}

void LiveAir::await_bursts(const std::string& radio, std::uint64_t count) {
    Lock lock(mutex_);
    const Host& host = hosts_[medium_.index_of(radio)];
    await_hosts(
        lock, [&] { return host.bursts_sent >= count; },
        "burst " + std::to_string(count) + " never reached radio \"" + radio + "\"");
}

void LiveAir::update(AirSpec spec) {
    const Lock lock = enter();
    medium_.update(std::move(spec));
}

void LiveAir::inject(const std::string& radio, const Fault& fault) {
    const Lock lock = enter();
    hosts_[medium_.index_of(radio)].station.inject(fault);
}

void LiveAir::release() {
    const Lock lock(mutex_);
    is_released_ = true;
    for (Host& host : hosts_) {
        host.tx_changed.notify_all();
    }
    host_acted_.notify_all();
}

LiveAir::Lock LiveAir::enter() {
    Lock lock(mutex_);
    follow_wall_clock();
    return lock;
}

void LiveAir::follow_wall_clock() {
    if (!wall_) {
        return;
    }
    const auto wall_now = WallClock::now();
    Seconds target_s = now_s_ + WallSeconds(wall_now - followed_at_).count() * wall_->speed;
    followed_at_ = wall_now;
    std::vector<RxControl*> neglected;
    for (Host& host : hosts_) {
        const Clock& clock = host.station.radio().clock();
        const auto air_of = [&](std::optional<std::int64_t> tick) {
            return tick ? clock.air_at(clock.local_of(*tick)) : kNever;
        };
        const Seconds full_s =
            air_of(host.station.rx().backlog_reaches(clock.ticks_in(max_lag_s())));
        if (wall_now - host.last_read < kReaderPatience) {
            target_s = std::min(target_s, full_s);
        } else if (full_s < target_s) {
            neglected.push_back(&host.station.rx());
        }
        const Seconds dry_s = air_of(host.station.tx().runs_dry_at());
        if (host.may_hold_air && wall_now - host.last_send < kSenderPatience) {
            target_s = std::min(target_s, dry_s);
        } else if (dry_s < target_s) {
            // It may be waiting for samples that only the air can give it.
            host.may_hold_air = false;
        }
    }
    run_until(std::max(target_s, now_s_));
    for (RxControl* rx : neglected) {
        rx->drop_backlog();
    }
}

void LiveAir::run_until(Seconds air_s) {
    do {
        Seconds next_s = air_s;
        for (const Host& host : hosts_) {
            next_s = std::min(next_s, host.station.next_change_s());
        }
        now_s_ = std::max(now_s_, next_s);
        for (Host& host : hosts_) {
            host.station.transmit_until(now_s_);
        }
        for (Host& host : hosts_) {
            host.station.settle(now_s_);
        }
    } while (now_s_ < air_s);
}

double LiveAir::max_lag_s() const {
    return wall_->max_lag_s.value_or(hosts_.size() > 1 ? kSharedLag_s : kLoneLag_s);
}

void LiveAir::wake_hosts() {
    for (Host& host : hosts_) {
        if (host.station.has_samples(1)) {
            host.rx_changed.notify_all();
        }
        if (host.station.has_report() || host.station.tx().is_mid_burst()) {
            host.tx_changed.notify_all();
        }
    }
}

bool LiveAir::wait(Lock& lock, std::condition_variable& changed, double timeout_s, double poll_s,
                   const std::function<bool()>& is_ready) {
    const auto began = WallClock::now();
    const Seconds began_s = now_s_;
    while (!is_ready()) {
        double left_s = timeout_s - WallSeconds(WallClock::now() - began).count();
        // While the air is held up, so are the hosts' time-outs.
        const bool air_is_behind = wall_ && now_s_ - began_s < timeout_s * wall_->speed;
        if (!(left_s > 0) && !air_is_behind) {
            return false;
        }
        changed.wait_for(lock, WallSeconds(wall_ ? poll_s : std::min(left_s, 1.0)));
        follow_wall_clock();
    }
    return true;
}

void LiveAir::await_hosts(Lock& lock, const std::function<bool()>& is_done,
                          const std::string& complaint) {
    while (!is_done()) {
        const std::uint64_t actions = host_actions_;
        if (!host_acted_.wait_for(lock, kOwnerPatience,
                                  [&] { return is_done() || is_released_; }) &&
            actions != host_actions_) {
            continue;
        }
        if (!is_done()) {
            throw std::runtime_error(complaint);
        }
    }
}

}  // namespace securend::air
