// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/live_air.h"

#include <algorithm>
#include <utility>

namespace securend::air {
namespace {

using namespace std::chrono_literals;

/// The owner of a paced air waits this long for a host that does nothing.
constexpr int kOwnerPatience_s = 60;
constexpr int kLeasePatience_s = 10;
/// An air waits this long for a silent guest, whose stream then overflows or underflows.
constexpr auto kReaderPatience = 2s;
constexpr auto kSenderPatience = 300ms;
/// Guests may slow a paced air to this many seconds for each of its own, and save up this much.
constexpr double kGuestSlowdown = 100;
constexpr double kMaxGuestCredit_s = 3;
constexpr Seconds kGuestStep_s = 1e-3;
constexpr std::size_t kMaxGuests = 64;

/// A lone radio can buffer as a real one does. Radios that answer each other must keep up.
constexpr double kLoneLag_s = 0.1;
constexpr double kSharedLag_s = 2e-3;

}  // namespace

LiveAir::LiveAir(AirSpec spec, std::optional<WallPace> wall)
    : medium_(std::move(spec)),
      wall_(wall),
      own_radios_(medium_.spec().radios.size()),
      guest_credit_s_(kMaxGuestCredit_s) {
    while (hosts_.size() < own_radios_) {
        hosts_.push_back(std::make_shared<Host>(medium_, hosts_.size(), false));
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

std::size_t LiveAir::add_guest(RadioSpec radio) {
    const Lock lock = enter();
    place_guest(hosts_.size(), std::move(radio));
    return hosts_.size() - 1;
}

void LiveAir::place_guest(std::size_t index, RadioSpec radio) {
    medium_.place_radio(index, std::move(radio));
    hosts_.resize(medium_.spec().radios.size());
    hosts_[index] = std::make_shared<Host>(medium_, index, true);
    hosts_[index]->live_radio.transmit_until(now_s_);
    hosts_[index]->live_radio.settle(now_s_);
}

std::size_t LiveAir::place_for_guest(const std::string& name) const {
    std::size_t place = hosts_.size();
    for (std::size_t index = 0; index < hosts_.size(); ++index) {
        Host& host = *hosts_[index];
        const bool has_left = host.is_guest && !host.is_open();
        if (medium_.spec().radios[index].name == name) {
            if (!has_left) {
                throw std::invalid_argument("a radio named \"" + name +
                                            "\" is already on the air; choose another name");
            }
            return index;
        }
        if (has_left && host.live_radio.tx().is_idle()) {
            place = index;
        }
    }
    if (place >= own_radios_ + kMaxGuests) {
        throw std::invalid_argument("the air is full: " + std::to_string(kMaxGuests) +
                                    " radios have joined it");
    }
    return place;
}

std::size_t LiveAir::share(const std::string& radio) {
    const Lock lock(mutex_);
    host_of(radio).is_shared = true;
    return medium_.index_of(radio);
}

void LiveAir::detach(const std::string& radio) {
    const Lock lock(mutex_);
    Host& host = host_of(radio);
    if (host.local_ports == 0) {
        end_lease(host);
        host.start_afresh();
    }
}

void LiveAir::end_lease(Host& host) {
    host.is_leased = false;
    ++host.ended_leases;
    host.rx_streams = host.tx_streams = 0;
    host.live_radio.rx().reset();
    host.live_radio.tx().end_burst();
    host.rx_changed.notify_all();
    host.tx_changed.notify_all();
    host_acted_.notify_all();
}

void LiveAir::advance(double duration_s) {
    if (!within(duration_s, 0, 1e7)) {
        throw std::invalid_argument("the air advances by 0 to 1e7 seconds at a time");
    }
    Lock lock(mutex_);
    advance_with_guests(lock, now_s_ + duration_s);
    await_hosts(
        lock,
        [](const Host& host) {
            return (host.rx_streams == 0 ||
                    (!host.live_radio.has_samples(1) && !host.must_learn_of_unplugging)) &&
                   (host.tx_streams == 0 || !host.live_radio.has_report());
        },
        "has stopped taking samples or reports");
}

void LiveAir::advance_with_guests(Lock& lock, Seconds air_s) {
    while (true) {
        // Programs sleep and plan by the wall clock, so the air must not outrun it for them.
        const bool has_busy_guest =
            WallClock::now() - last_guest_call_ < kReaderPatience &&
            std::ranges::any_of(
                hosts_, [](const auto& host) { return host->is_guest && host->is_leased; });
        const Seconds began_s = now_s_;
        const Seconds step_s = wall_step_s();
        const bool is_patient = guest_credit_s_ > 0;
        const Seconds reach_s = !has_busy_guest ? kNever : is_patient ? step_s : kGuestStep_s;
        run_with_guests(std::min(air_s, now_s_ + reach_s), is_patient);
        wake_hosts();
        guest_credit_s_ =
            std::min(kMaxGuestCredit_s,
                     guest_credit_s_ + static_cast<double>(now_s_ - began_s) * kGuestSlowdown);
        if (now_s_ >= air_s) {
            return;
        }
        const auto waited_from = WallClock::now();
        host_acted_.wait_for(lock, WallSeconds(std::min(air_s - now_s_, kGuestStep_s)));
        guest_credit_s_ -= WallSeconds(WallClock::now() - waited_from).count();
    }
}

double LiveAir::elapsed_s() {
    const Lock lock = enter();
    return static_cast<double>(now_s_);
}

std::vector<RadioTruth> LiveAir::truth() {
    const Lock lock(mutex_);
    std::vector<RadioTruth> all = medium_.truth(now_s_);
    all.resize(own_radios_);
    return all;
}

Traffic LiveAir::traffic(const std::string& radio) {
    const Lock lock(mutex_);
    return host_of(radio).live_radio.traffic();
}

void LiveAir::await_bursts(const std::string& radio, std::uint64_t count) {
    Lock lock(mutex_);
    const Host& sender = host_of(radio);
    await_hosts(
        lock,
        [&](const Host& host) {
            return &host != &sender || host.bursts_sent >= count || host.awaits_restart ||
                   (host.is_shared && !host.is_open());
        },
        "never sent burst " + std::to_string(count));
}

void LiveAir::update(AirSpec spec) {
    const Lock lock = enter();
    std::ranges::copy(std::span(medium_.spec().radios).subspan(own_radios_),
                      std::back_inserter(spec.radios));
    medium_.update(std::move(spec));
}

void LiveAir::inject(const std::string& radio, const Fault& fault) {
    const Lock lock = enter();
    Host& host = host_of(radio);
    host.live_radio.inject(fault);
    if (fault.kind == FaultKind::vanish && host.live_radio.radio().model().family == Family::b2xx) {
        ++host.unpluggings;
        host.awaits_restart = host.must_learn_of_unplugging = true;
        host.live_radio.lose_power();
        host.rx_changed.notify_all();
    }
}

void LiveAir::release() {
    const Lock lock(mutex_);
    is_released_ = true;
    host_acted_.notify_all();
}

LiveAir::Lock LiveAir::enter() {
    Lock lock(mutex_);
    follow_wall_clock();
    return lock;
}

void LiveAir::follow_wall_clock() {
    if (wall_) {
        run_with_guests(now_s_ + wall_step_s(), true);
    }
}

Seconds LiveAir::wall_step_s() {
    const auto before = std::exchange(followed_at_, WallClock::now());
    return WallSeconds(followed_at_ - before).count() * speed();
}

void LiveAir::run_with_guests(Seconds air_s, bool is_patient) {
    std::vector<std::pair<RxControl*, Seconds>> neglected;
    for (const auto& host : std::span(hosts_).subspan(own_radios_)) {
        const Clock& clock = host->live_radio.radio().clock();
        const auto air_of = [&](std::optional<std::int64_t> tick) {
            return tick ? clock.air_at(clock.local_of(*tick)) : kNever;
        };
        const Seconds full_s =
            air_of(host->live_radio.rx().backlog_reaches(clock.ticks_in(max_lag_s())));
        if (is_patient && followed_at_ - host->last_read < kReaderPatience) {
            air_s = std::min(air_s, full_s);
        } else {
            neglected.emplace_back(&host->live_radio.rx(), full_s);
        }
        const Seconds dry_s = air_of(host->live_radio.tx().runs_dry_at());
        if (is_patient && host->may_hold_air && followed_at_ - host->last_send < kSenderPatience) {
            air_s = std::min(air_s, dry_s);
        } else if (dry_s < air_s) {
            // It may be waiting for samples that only the air can give it.
            host->may_hold_air = false;
        }
    }
    run_until(std::max(air_s, now_s_));
    for (const auto& [rx, full_s] : neglected) {
        if (full_s < now_s_) {
            rx->drop_backlog();
        }
    }
}

void LiveAir::run_until(Seconds air_s) {
    do {
        Seconds next_s = air_s;
        for (const auto& host : hosts_) {
            next_s = std::min(next_s, host->live_radio.next_change_s());
        }
        now_s_ = std::max(now_s_, next_s);
        for (const auto& host : hosts_) {
            host->live_radio.transmit_until(now_s_);
        }
        for (const auto& host : hosts_) {
            host->live_radio.settle(now_s_);
        }
    } while (now_s_ < air_s);
}

double LiveAir::speed() const {
    if (!wall_) {
        return 1.0;
    }
    const auto receives = [](const auto& host) { return !host->live_radio.rx().is_idle(); };
    return std::ranges::any_of(hosts_, receives) ? std::min(wall_->speed, wall_->stream_speed)
                                                 : wall_->speed;
}

double LiveAir::max_lag_s() const {
    const double usual_s = hosts_.size() > 1 ? kSharedLag_s : kLoneLag_s;
    return wall_ ? wall_->max_lag_s.value_or(usual_s) : usual_s;
}

void LiveAir::wake_hosts() {
    for (const auto& host : hosts_) {
        if (host->live_radio.has_samples(1)) {
            host->rx_changed.notify_all();
        }
        if (host->live_radio.has_report() || host->live_radio.tx().is_mid_burst()) {
            host->tx_changed.notify_all();
        }
    }
}

void LiveAir::await_hosts(Lock& lock, const std::function<bool(const Host&)>& is_done,
                          const std::string& complaint) {
    const auto all_done = [&] {
        return std::ranges::all_of(
            hosts_, [&](const auto& host) { return host->is_guest || is_done(*host); });
    };
    // Waits are counted, not timed, so that nobody is blamed for a pause of the owner's own.
    while (!all_done()) {
        if (host_acted_.wait_for(lock, 1s, [&] { return all_done() || is_released_; }) &&
            !is_released_) {
            break;
        }
        for (std::size_t index = 0; index < own_radios_; ++index) {
            Host& host = *hosts_[index];
            if (is_done(host)) {
                continue;
            }
            const int patience_s = host.is_leased ? kLeasePatience_s : kOwnerPatience_s;
            if (++host.idle_s < patience_s && !is_released_) {
                continue;
            }
            if (!host.is_leased) {
                throw std::runtime_error("the host of radio \"" +
                                         medium_.spec().radios[index].name + "\" " + complaint);
            }
            end_lease(host);
        }
    }
}

}  // namespace securend::air
