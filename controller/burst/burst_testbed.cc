// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/burst/burst_testbed.h"

#include "controller/burst/burst_radios.h"
#include "controller/testbed/keys.h"
#include "phy/forwarding.h"
#include "phy/receiver.h"
#include "phy/transmitter.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <future>
#include <utility>

namespace securend::controller {
namespace {

/// A burst is reported this long after its end, since a node then stops listening for its echo.
constexpr std::ptrdiff_t kEchoLagSamples = 2048;

/// Threads pay only if one step brings this many frames, as a group round of six nodes can.
constexpr std::size_t kLeastArrivalsForThreads = 24;

class BurstStation final : public Station {
public:
    BurstStation(const scenario::Scenario& scenario, std::size_t index, BurstRadios& radios,
                 const protocol::SigningKey& key, const protocol::Entropy& entropy)
        : index_(index),
          radios_(radios),
          public_key_(key.public_key()),
          id_(protocol::id_of(scenario.nodes[index].name)),
          report_delay_s_(1e-3 * scenario.nodes[index]
                                     .device.simulated.value_or(scenario::VirtualRadio{})
                                     .report_delay_ms),
          node_({.name = scenario.nodes[index].name}, key, entropy),
          transmitter_(scenario.receiver(radio().sample_rate_hz).waveform),
          receiver_(scenario.receiver(radio().sample_rate_hz)) {}

    protocol::PublicKey public_key() const override { return public_key_; }
    const calibration::RadioSetting& radio() const override { return radios_.setting(index_); }
    void assign(const protocol::Task& task) override { node_.assign(task); }
    void commit(const protocol::Decision& decision) override { node_.commit(decision); }
    bool idle() override { return node_.idle(); }
    protocol::NodeOutput take_output() override { return node_.take_output(); }

    void configure(const protocol::NodeSettings& settings) override {
        protocol::NodeSettings in_force = settings;
        if (in_force.delays && !hears_echoes_) {
            in_force.delays->echo_s.reset();
        }
        receiver_.expect(settings.responses);
        node_.configure(std::move(in_force));
    }

    /// Returns the time at which the radio has locked.
    double tune(protocol::Hop hop) {
        if (hop.delays && !hears_echoes_) {
            hop.delays->echo_s.reset();
        }
        receiver_.expect(hop.responses);
        node_.tune(hop);
        return radios_.tune(index_, hop.center_freq_hz);
    }

    StationStatus status() override {
        return {.name = node_.settings().name,
                .frames_detected = receiver_.detector().detections(),
                .frames_decoded = receiver_.decoder().frames_decoded(),
                .frames_untimed = receiver_.decoder().frames_untimed(),
                .counters = node_.counters(),
                .neighbors = node_.neighbors(),
                .frames_clipped = receiver_.decoder().frames_clipped()};
    }

    /// Sets which frames are rendered for this node. It takes effect with the next `configure`.
    void listen_to(bool echoes, bool others_exchanges) {
        hears_echoes_ = echoes;
        hears_others_ = others_exchanges;
    }

    /// A node whose GPSDO has lost GPS gives beacons no result, as on the other testbed.
    void watch_gps(const scenario::Scenario& scenario) {
        const scenario::Device& device = scenario.nodes[index_].device;
        lacks_gps_time_ = scenario.policy().method() == protocol::Method::one_way &&
                          device.reference() == air::ClockKind::gpsdo && device.simulated &&
                          !device.simulated->gps_has_fix.value_or(true);
    }

    void send_queued() {
        const double rate_hz = radio().sample_rate_hz;
        for (const Transmission& transmission : node_.take_transmissions()) {
            const phy::Launch launch =
                transmitter_.launch(transmission.time, rate_hz, radio().master_clock_hz);
            const OutgoingBurst burst{
                index_, launch.start,
                transmitter_.modulate(transmission.frame, launch.delay_samples),
                transmission.frame};
            const Timestamp end =
                launch.start.plus_samples(std::ssize(burst.samples) + kEchoLagSamples, rate_hz);
            reports_due_s_.push_back(radios_.air_time_s(index_, end) + report_delay_s_);
            radios_.send(burst);
        }
    }

    std::optional<double> next_report_s() const {
        return reports_due_s_.empty() ? std::nullopt : std::optional(reports_due_s_.front());
    }

    /// With `on_own_thread`, the node goes on receiving until `finish_hearing`. Only this thread
    /// touches the air, and each node hears its frames in order, so the results are the same.
    void hear(const Arrival& arrival, bool on_own_thread) {
        finish_hearing();
        if (!matters(arrival)) {
            return;
        }
        hearing_ = std::async(on_own_thread ? std::launch::async : std::launch::deferred,
                              [this, start = arrival.start, samples = radios_.render(arrival)] {
                                  receiver_.restart(start);
                                  for (const Reception& reception : receiver_.push(samples)) {
                                      node_.on_reception(reception);
                                  }
                              });
    }

    void finish_hearing() {
        if (hearing_.valid()) {
            hearing_.get();
        }
    }

    void poll() {
        finish_hearing();
        for (; !reports_due_s_.empty() && reports_due_s_.front() <= radios_.now_s();
             reports_due_s_.pop_front()) {
            node_.on_report({protocol::TransmitReport::Code::ended});
        }
        if (lacks_gps_time_) {
            node_.on_fault(protocol::reason::kReferenceUnlocked);
        }
        const Timestamp now = radios_.clock(index_);
        node_.poll(now, now);
    }

private:
    bool matters(const Arrival& arrival) const {
        if (arrival.own) {
            return hears_echoes_;
        }
        const std::optional<protocol::Message> message =
            arrival.frame ? protocol::decode(*arrival.frame) : std::nullopt;
        if (message && node_.ignores(*message)) {
            return false;
        }
        if (hears_others_ || !arrival.frame || !node_.idle()) {
            return true;
        }
        const auto* challenge = message ? std::get_if<protocol::Challenge>(&*message) : nullptr;
        return challenge != nullptr && challenge->prover == id_;
    }

    std::size_t index_;
    BurstRadios& radios_;
    protocol::PublicKey public_key_;
    protocol::NodeId id_;
    double report_delay_s_;
    protocol::Node node_;
    phy::Transmitter transmitter_;
    phy::Receiver receiver_;
    std::deque<double> reports_due_s_;
    bool hears_echoes_ = true;
    bool hears_others_ = true;
    bool lacks_gps_time_ = false;
    /// This comes last, so that its thread ends before anything that it uses.
    std::future<void> hearing_;
};

/// One end of an `sdr` relay, by the rules of the block `relay_end`.
struct SdrEnd {
    std::string name;
    /// This is true if the other end sends on what this one hears.
    bool forwards = false;
    double delay_s = 0.0;
    /// These are the starts and durations of its latest bursts.
    std::deque<std::pair<Timestamp, double>> sent;

    bool is_sending(const Timestamp& start, double duration_s) const {
        return std::ranges::any_of(sent, [&](const auto& own) {
            return start - own.first < own.second && own.first - start < duration_s;
        });
    }
};

class BurstTestbed final : public Testbed {
public:
    BurstTestbed(const scenario::Scenario& scenario, Purpose purpose, BurstOptions options)
        : purpose_(purpose),
          options_(options),
          radios_(scenario, 2 * options.batch + static_cast<std::uint64_t>(purpose)) {
        for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
            const std::string use =
                "nonces/" + scenario.nodes[i].name + "/" + std::to_string(options.batch);
            stations_.push_back(&nodes_.emplace_back(scenario, i, radios_,
                                                     signing_key_of(scenario, i),
                                                     entropy_for(scenario, purpose, use)));
            nodes_.back().poll();
        }
        adopt(scenario);
    }

    const std::vector<Station*>& stations() override { return stations_; }

    void step() override { advance(HUGE_VAL); }

    void tune(const std::vector<Retune>& retunes) override {
        double locked_s = 0.0;
        for (const auto& [node, hop] : retunes) {
            locked_s = std::max(locked_s, nodes_[node].tune(hop));
        }
        while (radios_.now_s() < locked_s) {
            advance(locked_s);
        }
    }

    void update(const scenario::Scenario& scenario) override {
        check_burst_scenario(scenario);
        radios_.update(scenario);
        adopt(scenario);
    }

    void recover() override {}
    void begin_round(std::uint64_t /*round*/) override {}
    std::vector<RelayedBurst> take_relayed_bursts() override { return std::exchange(relayed_, {}); }
    double elapsed_s() const override { return radios_.now_s(); }
    std::vector<air::RadioTruth> truth() const override { return radios_.truth(); }

private:
    /// Goes on to the next event, but not past `latest_s`.
    void advance(double latest_s) {
        for (BurstStation& node : nodes_) {
            node.send_queued();
        }
        const std::vector<Arrival> arrivals =
            radios_.advance_to(std::min(next_event_s(), latest_s));
        for (const Arrival& arrival : arrivals) {
            if (arrival.radio < nodes_.size()) {
                nodes_[arrival.radio].hear(arrival, arrivals.size() >= kLeastArrivalsForThreads);
            } else {
                forward(arrival);
            }
        }
        for (BurstStation& node : nodes_) {
            node.poll();
        }
    }

    void adopt(const scenario::Scenario& scenario) {
        policy_ = scenario.policy();
        double relayed_s = 0.0;
        std::size_t end = 0;
        for (const scenario::Relay& relay : scenario.relays) {
            relayed_s += relay.delay_ns * 1e-9;
            for (std::size_t i = 0; relay.kind == scenario::RelayKind::sdr && i < 2; ++i, ++end) {
                ends_.resize(std::max(ends_.size(), end + 1));
                ends_[end].name = relay.end_name(i);
                ends_[end].forwards = relay.enabled && (i == 0 || !relay.one_way);
                ends_[end].delay_s = relay.delay_ns * 1e-9;
            }
        }
        const bool echo_may_fail = scenario.echoes_may_change();
        // A relayed copy may linger into a node's own exchange. The node must then have heard the
        // original, to know the copy as an old frame.
        const bool copies_linger = relayed_s > policy_.reply_delay_s / 2;
        for (BurstStation& node : nodes_) {
            node.watch_gps(scenario);
            node.listen_to(
                options_.hear_everything || (scenario.radio.check_echo &&
                                             (echo_may_fail || purpose_ == Purpose::calibration)),
                options_.hear_everything || copies_linger);
        }
    }

    double next_event_s() {
        // No frame of a group round answers another, so its nodes need only a regular look. An
        // `sdr` relay must still forward each burst as it comes.
        if (policy_.group_slot_s) {
            const double look_s = radios_.now_s() + policy_.reply_delay_s / 2;
            return ends_.empty() ? look_s
                                 : std::min(look_s, radios_.next_arrival_s().value_or(look_s));
        }
        std::optional<double> next_s = radios_.next_arrival_s();
        for (const BurstStation& node : nodes_) {
            if (const std::optional<double> report_s = node.next_report_s()) {
                next_s = std::min(next_s.value_or(*report_s), *report_s);
            }
        }
        // Nodes do not tell their deadlines, so silence is crossed in steps that double.
        const double longest_s = policy_.timeout_s / 16;
        silent_step_s_ =
            std::min(longest_s, next_s ? policy_.reply_delay_s / 16 : 2 * silent_step_s_);
        return std::min(next_s.value_or(radios_.now_s() + silent_step_s_),
                        radios_.now_s() + longest_s);
    }

    void forward(const Arrival& arrival) {
        constexpr std::size_t kMostRemembered = 1000;
        const std::size_t from = arrival.radio - nodes_.size();
        const std::size_t to = from ^ 1U;
        const calibration::RadioSetting& radio = radios_.setting(nodes_.size() + to);
        const double duration_s = arrival.end_s - arrival.begin_s;
        const Timestamp start = phy::start_from(arrival.start + ends_[from].delay_s,
                                                radio.sample_rate_hz, radio.master_clock_hz);
        if (!ends_[from].forwards || ends_[from].is_sending(arrival.start, duration_s) ||
            ends_[to].is_sending(start, duration_s)) {
            return;
        }
        OutgoingBurst burst{nodes_.size() + to, start, radios_.render(arrival)};
        phy::scale_to_full_level(burst.samples);
        radios_.send(burst);
        ends_[to].sent.emplace_back(start, duration_s);
        relayed_.push_back({ends_[from].name, ends_[to].name, arrival.start, start, duration_s});
        if (ends_[to].sent.size() > kMostRemembered) {
            ends_[to].sent.pop_front();
        }
        if (relayed_.size() > kMostRemembered) {
            relayed_.erase(relayed_.begin());
        }
    }

    Purpose purpose_;
    BurstOptions options_;
    BurstRadios radios_;
    protocol::Policy policy_;
    std::deque<BurstStation> nodes_;
    std::vector<Station*> stations_;
    std::vector<SdrEnd> ends_;
    std::vector<RelayedBurst> relayed_;
    double silent_step_s_ = 1e-4;
};

}  // namespace

void check_burst_scenario(const scenario::Scenario& scenario) {
    if (!scenario.is_virtual()) {
        throw scenario.origin.error(
            "node.0.device",
            "only virtual radios can be simulated burst by burst; set device = \"type=virtual\"");
    }
    const auto on_gps = std::ranges::find_if(scenario.nodes, &scenario::Node::uses_fixes);
    if (on_gps != scenario.nodes.end()) {
        throw scenario.origin.error(
            "node." + std::to_string(on_gps - scenario.nodes.begin()) + ".location_source",
            "fixes are not simulated burst by burst, as sweeps are; stand in for them "
            "with 'position_error_m' and 'errors.location_m'");
    }
    if (!scenario.air.faults.empty() || scenario.air.random_faults_per_s > 0.0) {
        throw scenario.origin.error(
            scenario.air.faults.empty() ? "air.random_faults_per_s" : "air.fault.0",
            "radio faults happen in the sample streams, which are not simulated burst by burst; "
            "take them out, or use `securend run`");
    }
}

std::unique_ptr<Testbed> open_burst_testbed(const scenario::Scenario& scenario, Purpose purpose) {
    return burst_testbeds({})(scenario, purpose);
}

OpenTestbed burst_testbeds(BurstOptions options) {
    return [options](const scenario::Scenario& scenario, Purpose purpose) {
        check_burst_scenario(scenario);
        return std::make_unique<BurstTestbed>(scenario, purpose, options);
    };
}

}  // namespace securend::controller
