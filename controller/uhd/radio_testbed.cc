// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/radio_testbed.h"

#include "controller/adversary/attacker.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/checks.h"
#include "controller/uhd/clock_setting.h"
#include "controller/uhd/fault_plan.h"
#include "controller/uhd/sdr_relay.h"
#include "controller/uhd/sites.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <thread>

namespace securend::controller {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kLockPatience_s = 10.0;
constexpr double kStreamPatience_s = 10.0;
/// A radio in trouble is waited for this long, before the run goes on without it.
constexpr double kRecoveryPatience_s = 2.0;
constexpr double kLongestRealStep_s = 1e-3;
/// Rounds without a host cost a virtual air next to nothing, and would be over before it is back.
constexpr double kPauseWithoutHost_s = 0.1;

class RadioTestbed final : public Testbed, private HostClock {
public:
    RadioTestbed(scenario::Scenario scenario, Purpose purpose)
        : scenario_(std::move(scenario)),
          purpose_(purpose),
          attacker_(scenario_, static_cast<std::uint64_t>(purpose)) {}

    RadioTestbed(const RadioTestbed&) = delete;
    RadioTestbed& operator=(const RadioTestbed&) = delete;

    ~RadioTestbed() override {
        if (air_) {
            air_->release();
        }
        for (const auto& site : sites_) {
            site->begin_closing();
        }
    }

    /// This is apart from the constructor, so that the destructor winds down after a failure here.
    void bring_up(const MakeListener& make_listener) {
        if (scenario_.is_virtual()) {
            air_ = air::PacedAir::create(air_spec());
            faults_.emplace(*air_, scenario_);
        }
        open_sites();
        add_listeners(make_listener);
        begin_round(0);
        for (const auto& site : sites_) {
            site->start();
        }
        update(scenario_);
        std::ranges::for_each(relays_, &SdrRelay::join_ends);
        set_clocks_and_stream(kLockPatience_s);
        // A busy host can hold up the first samples. The controller's own air waits for it.
        for (const double end_s = elapsed_s() + kStreamPatience_s;
             !air_ && !(all_streaming() && all_healthy()) && elapsed_s() < end_s;) {
            step();
        }
        for (SiteRadio* radio : radios_) {
            radio->site().require_present();
            if (!is_healthy(radio)) {
                throw RadioError(
                    {radio->name(), RadioFailure::Step::device,
                     fmt::format("the radio of {} delivers no samples, or lost its lock",
                                 radio->name()),
                     "check its cables, and lower sample_rate if its link is slow"});
            }
        }
    }

    const std::vector<Station*>& stations() override { return stations_; }

    void step() override {
        std::ranges::for_each(radios_, &SiteRadio::release_beacon);
        pass(step_s_, true);
        // Hosts answer at different moments. One may have been idle only because the exchange had
        // not reached it yet, and what it saw of it must count.
        if (!air_ && sites_.size() > 1 && std::ranges::all_of(radios_, &SiteRadio::idle)) {
            step_sites(true);
        }
    }

    void tune(const std::vector<Retune>& retunes) override {
        for (const auto& [node, hop] : retunes) {
            radios_[node]->site().ask(site::Tune{radios_[node]->index(), hop});
        }
        while (
            std::ranges::any_of(radios_, [](auto* radio) { return radio->state().node.tuning; })) {
            step();
        }
    }

    void recover() override {
        if (all_healthy()) {
            patient_until_s_.reset();
        } else if (!patient_until_s_) {
            patient_until_s_ = elapsed_s() + kRecoveryPatience_s;
            while (!all_healthy() && elapsed_s() < *patient_until_s_) {
                step();
            }
        }
        if (elapsed_s() >= next_clock_attempt_s_ &&
            std::ranges::any_of(radios_, [](const SiteRadio* radio) {
                return is_healthy(radio) && radio->state().node.needs_clock_set;
            })) {
            reset_clocks();
        }
    }

    void update(const scenario::Scenario& scenario) override {
        scenario::check_timing(scenario, sample_rate_hz());
        scenario_ = scenario;
        step_s_ = scenario::longest_host_wait_s(scenario_, sample_rate_hz());
        if (air_) {
            air_->update(air_spec());
        } else {
            step_s_ = std::min(step_s_, kLongestRealStep_s);
        }
        auto running = relays_.begin();
        for (const scenario::Relay& relay : scenario_.relays) {
            if (relay.kind == scenario::RelayKind::sdr) {
                (running++)->update(relay);
            }
        }
    }

    void begin_round(std::uint64_t round) override {
        take_back_hosts();
        if (faults_) {
            faults_->begin_round(round, scenario_);
            faults_->before_step(0.0);
        }
    }

    std::vector<RelayedBurst> take_relayed_bursts() override {
        std::vector<RelayedBurst> bursts;
        for (SdrRelay& relay : relays_) {
            std::ranges::move(relay.take_relayed_bursts(), std::back_inserter(bursts));
        }
        return bursts;
    }

    std::vector<RelayStatus> relays() const override {
        std::vector<RelayStatus> relays;
        std::ranges::transform(relays_, std::back_inserter(relays), &SdrRelay::status);
        return relays;
    }

    std::vector<HostStatus> hosts() const override {
        std::vector<HostStatus> hosts;
        for (const auto& site : sites_) {
            if (site->agent()) {
                hosts.push_back(site->status());
            }
        }
        return hosts;
    }

    double elapsed_s() const override {
        return air_ ? air_->elapsed_s()
                    : Seconds(std::chrono::steady_clock::now() - opened_).count();
    }

    std::vector<air::RadioTruth> truth() const override {
        return air_ ? air_->truth() : std::vector<air::RadioTruth>();
    }

private:
    Timestamp now() const override {
        if (air_) {
            return Timestamp(0, scenario_.air.start_time_s) + air_->elapsed_s();
        }
        return {0, Seconds(std::chrono::system_clock::now().time_since_epoch()).count()};
    }

    void wait(double duration_s) override { pass(duration_s, false); }

    void pass(double duration_s, bool poll) {
        if (air_) {
            for (const SiteRadio* radio : radios_) {
                air_->await_bursts(radio->name(), radio->state().bursts_sent);
            }
            faults_->before_step(streaming_ ? duration_s : 0.0);
            air_->advance(duration_s);
        } else {
            std::this_thread::sleep_for(Seconds(duration_s));
        }
        if (air_ || poll) {
            step_sites(poll);
        }
    }

    void step_sites(bool poll) {
        const bool beacon_pending = std::ranges::any_of(radios_, &SiteRadio::is_sending_beacon);
        for (const auto& site : sites_) {
            site::Step step{.poll = poll, .beacon_pending = beacon_pending};
            for (std::size_t i = 0; air_ && i < site->radios().size(); ++i) {
                step.air_s = air_->elapsed_s();
                step.traffic.push_back(air_->traffic(site->radios()[i].name()));
            }
            site->send(std::move(step));
        }
        std::ranges::for_each(sites_, &SiteHandle::receive);
        for (SdrRelay& relay : relays_) {
            if (air_) {
                relay.await_bursts();
            }
            relay.take_stock();
        }
    }

    air::AirSpec air_spec() const {
        air::AirSpec spec = scenario::air_spec_of(scenario_);
        spec.noise_seed = static_cast<std::uint64_t>(purpose_);
        attacker_.arm(scenario_, spec);
        return spec;
    }

    double sample_rate_hz() const { return radios_.front()->radio().sample_rate_hz; }

    static bool is_healthy(const SiteRadio* radio) {
        return !radio->is_lost() && radio->state().node.healthy;
    }

    /// Radios whose hosts are lost do not count.
    bool all_healthy() const {
        return std::ranges::all_of(radios_,
                                   [](auto* radio) { return radio->state().node.healthy; });
    }

    bool all_streaming() const {
        return std::ranges::all_of(radios_, [](const SiteRadio* radio) {
            return !radio->is_node() || radio->is_lost() || radio->state().node.streaming;
        });
    }

    void open_sites() {
        sites_ = plan_sites(scenario_, purpose_, air_.get(),
                            [this](const std::string& name) { return own_listeners_[name]; });
        std::map<std::string, SiteRadio*> by_name;
        for (const auto& site : sites_) {
            site->open();
            for (SiteRadio& radio : site->radios()) {
                by_name[radio.name()] = &radio;
            }
        }
        for (const scenario::NamedDevice& radio : scenario::devices_of(scenario_)) {
            radios_.push_back(by_name.at(radio.name));
            check_against_the_others(*radios_.back());
        }
        stations_.assign(radios_.begin(), radios_.begin() + std::ssize(scenario_.nodes));
        for (const scenario::Relay& relay : scenario_.relays) {
            if (relay.kind == scenario::RelayKind::sdr) {
                relays_.emplace_back(relay.name, *by_name.at(relay.end_name(0)),
                                     *by_name.at(relay.end_name(1)));
            }
        }
    }

    void check_against_the_others(const SiteRadio& radio) const {
        const calibration::RadioSetting& opened = radio.radio();
        if (std::abs(opened.sample_rate_hz / sample_rate_hz() - 1.0) > 1e-7) {
            throw RadioError::refusal(
                radio.name(), "sample_rate",
                fmt::format("the radio of {} gave {:.9g} MS/s and that of {} {:.9g} MS/s; choose "
                            "a rate that divides both master clocks",
                            radios_.front()->name(), sample_rate_hz() / 1e6, radio.name(),
                            opened.sample_rate_hz / 1e6));
        }
        for (const SiteRadio* other : radios_) {
            if (other != &radio && other->radio().serial == opened.serial) {
                throw RadioError::refusal(
                    radio.name(), "device",
                    fmt::format("{} and {} opened the same radio, serial {}; name each by serial=",
                                other->name(), radio.name(), opened.serial));
            }
        }
    }

    void add_listeners(const MakeListener& make_listener) {
        for (SiteRadio* radio : radios_) {
            const auto listener = make_listener(radio->name(), radio->radio());
            if (!radio->site().agent()) {
                own_listeners_[radio->name()] = listener;
                continue;
            }
            radio->summariser = std::dynamic_pointer_cast<StreamSummariser>(listener);
            if (listener && !radio->summariser) {
                throw RadioError::refusal(
                    radio->name(), "host",
                    fmt::format("the samples of {} stay on its host, so they cannot be recorded",
                                radio->name()));
            }
        }
    }

    /// Hosts return only between rounds, so that no decision rests on exchanges from both sides of
    /// a loss.
    void take_back_hosts() {
        bool any_is_back = false;
        for (const auto& site : sites_) {
            if (!site->take_back()) {
                continue;
            }
            try {
                for (SdrRelay& relay : relays_) {
                    if (relay.is_at(*site)) {
                        relay.join_ends();
                    }
                }
                any_is_back = true;
            } catch (const RadioError& error) {
                site->give_up(error.what());
            }
        }
        if (any_is_back) {
            reset_clocks();
        } else if (air_ && std::ranges::any_of(sites_, &SiteHandle::is_lost)) {
            std::this_thread::sleep_for(Seconds(kPauseWithoutHost_s));
        }
    }

    /// Calls `action` on each radio that still answers.
    void for_each_radio(void (SiteRadio::*action)()) {
        for (SiteRadio* radio : radios_) {
            try {
                (radio->*action)();
            } catch (const std::exception&) {
                continue;  // Its silence is noticed, and reported, by its station.
            }
        }
    }

    void set_clocks_and_stream(double lock_patience_s) {
        std::vector<SiteRadio*> healthy;
        std::ranges::copy_if(radios_, std::back_inserter(healthy), is_healthy);
        set_clocks(healthy, *this, lock_patience_s);
        for (SiteRadio* radio : healthy) {
            if (radio->is_node()) {
                radio->clock_was_set();
            }
        }
        start_streams();
    }

    void start_streams() {
        for_each_radio(&SiteRadio::start_stream);
        streaming_ = true;
        do {
            step();
        } while (!all_streaming() && all_healthy());
    }

    void reset_clocks() {
        for_each_radio(&SiteRadio::stop_stream);
        streaming_ = false;
        try {
            set_clocks_and_stream(kRecoveryPatience_s);
        } catch (const std::exception&) {
            // The nodes that needed it give no results until a later attempt works.
            next_clock_attempt_s_ = elapsed_s() + kRecoveryPatience_s;
            start_streams();
        }
    }

    scenario::Scenario scenario_;
    Purpose purpose_;
    adversary::Attacker attacker_;
    std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
    std::unique_ptr<air::PacedAir> air_;
    std::optional<FaultPlan> faults_;
    std::map<std::string, std::shared_ptr<SampleListener>> own_listeners_;
    std::vector<std::unique_ptr<SiteHandle>> sites_;
    /// The radios are in the order of scenario::devices_of.
    std::vector<SiteRadio*> radios_;
    std::vector<Station*> stations_;
    std::vector<SdrRelay> relays_;
    double step_s_ = 0.0;
    bool streaming_ = false;
    std::optional<double> patient_until_s_;
    double next_clock_attempt_s_ = 0.0;
};

}  // namespace

std::unique_ptr<Testbed> open_radios(const scenario::Scenario& scenario, Purpose purpose) {
    return open_tapped_radios(scenario, purpose, [](const auto&...) { return nullptr; });
}

std::unique_ptr<Testbed> open_tapped_radios(const scenario::Scenario& scenario, Purpose purpose,
                                            const MakeListener& make_listener) {
    auto testbed = std::make_unique<RadioTestbed>(scenario, purpose);
    try {
        testbed->bring_up(make_listener);
    } catch (const RadioError& error) {
        if (error.failure.refused_key.empty()) {
            throw;
        }
        throw with_line(scenario, error.failure);
    }
    return testbed;
}

}  // namespace securend::controller
