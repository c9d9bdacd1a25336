// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio/radio_testbed.h"

#include "controller/burst/burst_testbed.h"
#include "controller/keys.h"
#include "controller/radio/clock_setting.h"
#include "controller/radio/fault_plan.h"
#include "controller/radio/radio_station.h"
#include "controller/radio/sdr_relay.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <thread>

namespace securend::controller {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kLockPatience_s = 10.0;
/// How long a radio in trouble is waited for, before the run goes on without it.
constexpr double kRecoveryPatience_s = 2.0;
constexpr double kLongestRealStep_s = 1e-3;

class RadioTestbed final : public Testbed, private HostClock {
public:
    RadioTestbed(scenario::Scenario scenario, Purpose purpose)
        : scenario_(std::move(scenario)), purpose_(purpose) {}

    RadioTestbed(const RadioTestbed&) = delete;
    RadioTestbed& operator=(const RadioTestbed&) = delete;

    ~RadioTestbed() override {
        if (air_) {
            air_->release();
        }
        for (Flowgraph* flowgraph : flowgraphs_) {
            flowgraph->stop();
        }
        nodes_.clear();
        relays_.clear();
        // Each sink takes up to 200 ms to end its polling thread, so they all end at once.
        std::vector<std::jthread> closing;
        closing.reserve(usrps_.size());
        for (std::unique_ptr<Usrp>& usrp : usrps_) {
            closing.emplace_back([&usrp] { usrp.reset(); });
        }
    }

    /// Apart from the constructor, so that the destructor winds down after a failure here.
    void bring_up(const MakeListener& make_listener) {
        if (scenario_.is_virtual()) {
            air_ = air::PacedAir::create(air_spec());
            faults_.emplace(*air_, scenario_);
        }
        open_devices();
        for (const auto& usrp : usrps_) {
            if (auto listener = make_listener(usrp->name(), usrp->setting())) {
                usrp->add_listener(std::move(listener));
            }
        }
        build_flowgraphs();
        update(scenario_);
        begin_round(0);
        for (Flowgraph* flowgraph : flowgraphs_) {
            flowgraph->start();
        }
        set_clocks_and_stream(kLockPatience_s);
        for (const auto& node : nodes_) {
            if (!node->healthy()) {
                const std::string name = node->status().name;
                throw RadioError(
                    {name, RadioFailure::Step::device,
                     fmt::format("the radio of {} delivers no samples, or lost its lock", name),
                     "check its cables, and lower sample_rate if its link is slow"});
            }
        }
    }

    const std::vector<Station*>& stations() override { return stations_; }

    void step() override {
        wait(step_s_);
        for (const auto& node : nodes_) {
            node->poll(elapsed_s());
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
            std::ranges::any_of(nodes_, [](const auto& node) {
                return node->healthy() && node->needs_clock_set();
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
                (*running++)->update(relay);
            }
        }
    }

    void begin_round(std::uint64_t round) override {
        if (faults_) {
            faults_->begin_round(round, scenario_);
            faults_->before_step(0.0);
        }
    }

    std::vector<RelayedBurst> take_relayed_bursts() override {
        std::vector<RelayedBurst> bursts;
        for (const auto& relay : relays_) {
            std::ranges::move(relay->take_relayed_bursts(), std::back_inserter(bursts));
        }
        return bursts;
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

    void wait(double duration_s) override {
        if (!air_) {
            std::this_thread::sleep_for(Seconds(duration_s));
            return;
        }
        for (Flowgraph* flowgraph : flowgraphs_) {
            flowgraph->await_output(*air_);
        }
        faults_->before_step(streaming_ ? duration_s : 0.0);
        air_->advance(duration_s);
        for (Flowgraph* flowgraph : flowgraphs_) {
            flowgraph->await_input(*air_);
        }
        for (const auto& usrp : usrps_) {
            const std::uint64_t samples = air_->traffic(usrp->name()).samples_delivered;
            Flowgraph::require_progress(usrp->await_listener(samples, Flowgraph::kPatience),
                                        usrp->name());
        }
    }

    air::AirSpec air_spec() const {
        air::AirSpec spec = scenario::air_spec_of(scenario_);
        spec.noise_seed = static_cast<std::uint64_t>(purpose_);
        return spec;
    }

    double sample_rate_hz() const { return usrps_.front()->setting().sample_rate_hz; }

    bool all_healthy() const { return std::ranges::all_of(nodes_, &RadioStation::healthy); }

    void open_devices() {
        for (const scenario::NamedDevice& radio : scenario::devices_of(scenario_)) {
            usrps_.push_back(std::make_unique<Usrp>(
                scenario_, radio, air_ ? air_->device_args(radio.name) : radio.device->args));
            const calibration::RadioSetting& opened = usrps_.back()->setting();
            if (std::abs(opened.sample_rate_hz / sample_rate_hz() - 1.0) > 1e-7) {
                throw RadioRefusal(
                    scenario_.origin.error(
                        "radio.sample_rate",
                        fmt::format(
                            "the radio of {} gave {:.9g} MS/s and that of {} {:.9g} MS/s; choose "
                            "a rate that divides both master clocks",
                            usrps_.front()->name(), sample_rate_hz() / 1e6, radio.name,
                            opened.sample_rate_hz / 1e6)),
                    radio.name, RadioFailure::Step::device);
            }
            for (std::size_t i = 0; i + 1 < usrps_.size(); ++i) {
                if (usrps_[i]->setting().serial == opened.serial) {
                    throw RadioRefusal(
                        scenario_.origin.error(
                            radio.key + ".device",
                            fmt::format(
                                "{} and {} opened the same radio, serial {}; name each by serial=",
                                usrps_[i]->name(), radio.name, opened.serial)),
                        radio.name, RadioFailure::Step::device);
                }
            }
        }
    }

    void build_flowgraphs() {
        std::size_t radio = 0;
        for (; radio < scenario_.nodes.size(); ++radio) {
            Usrp& usrp = *usrps_[radio];
            nodes_.push_back(
                RadioStation::make(usrp, scenario_.receiver(usrp.setting().sample_rate_hz),
                                   signing_key_of(scenario_, radio),
                                   entropy_for(scenario_, purpose_, "nonces/" + usrp.name())));
            stations_.push_back(nodes_.back().get());
            flowgraphs_.push_back(nodes_.back().get());
        }
        for (; radio < usrps_.size(); radio += 2) {
            relays_.push_back(SdrRelay::make(*usrps_[radio], *usrps_[radio + 1],
                                             scenario::relay_burst_samples(scenario_)));
            flowgraphs_.push_back(relays_.back().get());
        }
    }

    /// Of the radios that still answer.
    void for_each_radio(void (Usrp::*action)()) {
        for (const auto& usrp : usrps_) {
            try {
                (*usrp.*action)();
            } catch (const std::exception&) {
                continue;  // Its silence is noticed, and reported, by its station.
            }
        }
    }

    void set_clocks_and_stream(double lock_patience_s) {
        std::vector<Usrp*> radios;
        for (std::size_t i = 0; i < usrps_.size(); ++i) {
            if (i >= nodes_.size() || nodes_[i]->healthy()) {
                radios.push_back(usrps_[i].get());
            }
        }
        set_clocks(radios, *this, lock_patience_s);
        for (const auto& node : nodes_) {
            if (node->healthy()) {
                node->clock_was_set(elapsed_s());
            }
        }
        start_streams();
    }

    void start_streams() {
        for_each_radio(&Usrp::start_stream);
        streaming_ = true;
        const auto all_streaming = [&] {
            return std::ranges::all_of(nodes_, &RadioStation::streaming);
        };
        do {
            step();
        } while (!all_streaming() && all_healthy());
    }

    void reset_clocks() {
        for_each_radio(&Usrp::stop_stream);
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
    std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
    std::unique_ptr<air::PacedAir> air_;
    std::optional<FaultPlan> faults_;
    std::vector<std::unique_ptr<Usrp>> usrps_;
    std::vector<std::unique_ptr<RadioStation>> nodes_;
    std::vector<std::unique_ptr<SdrRelay>> relays_;
    std::vector<Station*> stations_;
    std::vector<Flowgraph*> flowgraphs_;
    double step_s_ = 0.0;
    bool streaming_ = false;
    std::optional<double> patient_until_s_;
    double next_clock_attempt_s_ = 0.0;
};

}  // namespace

std::unique_ptr<Testbed> open_radios(const scenario::Scenario& scenario, Purpose purpose) {
    if (scenario.has_attacks()) {
        return burst_testbeds({.hear_everything = true})(scenario, purpose);
    }
    return open_tapped_radios(scenario, purpose, [](const auto&...) { return nullptr; });
}

std::unique_ptr<Testbed> open_tapped_radios(const scenario::Scenario& scenario, Purpose purpose,
                                            const MakeListener& make_listener) {
    if (scenario.has_attacks()) {
        throw scenario.origin.error("relay",
                                    "a relay's 'attack' is simulated burst by burst, "
                                    "so there are no sample streams to record or show");
    }
    auto testbed = std::make_unique<RadioTestbed>(scenario, purpose);
    testbed->bring_up(make_listener);
    return testbed;
}

}  // namespace securend::controller
