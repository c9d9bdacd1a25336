// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/replay.h"

#include "common/suggest.h"
#include "controller/scenario/scenario_file.h"
#include "results/replay/replayed_time.h"
#include "results/sigmf/playback.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <utility>

namespace securend::recording {
namespace {

namespace fs = std::filesystem;
using protocol::Decision;
using protocol::Task;

RunRecord::DecisionKey key_of(const Decision& decision) {
    return {decision.round, decision.verifier, decision.peer};
}

void apply(const std::vector<scenario::Setting>& settings, controller::ReplayedRun& replayed) {
    const std::vector<std::string> allowed{"protocol.range_m",
                                           "protocol.tolerance_m",
                                           "protocol.neighbor_lifetime_s",
                                           "protocol.velocity_factor",
                                           "radio.false_alarm_probability",
                                           "radio.false_path_probability"};
    for (const scenario::Setting& setting : settings) {
        if (std::ranges::find(allowed, setting.key) == allowed.end()) {
            throw InputError(fmt::format(
                "a replay cannot change '{}', only how the recorded frames are judged; {}",
                setting.key, suggestion(setting.key, allowed)));
        }
    }
    for (auto& [round, scenario] : replayed.stages) {
        scenario = scenario::with_settings(scenario, settings);
    }
}

/// This station's radio is a recording.
class RecordedStation final : public controller::Station {
public:
    RecordedStation(const RunRecord& record, std::size_t index, std::optional<Playback> playback)
        : record_(record),
          name_(record.replayed.start.radios[index].first),
          radio_(record.replayed.start.radios[index].second),
          playback_(std::move(playback)),
          node_(protocol::Node::for_replay({.name = name_})) {}

    protocol::PublicKey public_key() const override {
        const auto key = record_.own_keys.find(name_);
        return key == record_.own_keys.end() ? protocol::PublicKey{} : key->second;
    }
    const calibration::RadioSetting& radio() const override { return radio_; }
    void configure(const protocol::NodeSettings& settings) override {
        node_.configure(settings);
        if (playback_) {
            playback_->receiver().expect(settings.responses);
        }
    }
    void tune(const protocol::Hop& hop) {
        node_.tune(hop);
        if (playback_) {
            playback_->receiver().expect(hop.responses);
        }
    }
    void commit(const Decision& decision) override { node_.commit(decision); }
    void assign(const Task& task) override { task_ = task; }
    bool idle() override { return !part_; }
    std::optional<controller::Fix> fix() override { return fix_; }
    void expect(const Part& part) { fix_ = part.fix; }

    protocol::NodeOutput take_output() override {
        protocol::NodeOutput output = node_.take_output();
        // The run's faults replace those found here, since a late burst shows in a recording only
        // as a missing or odd echo.
        if (!faults_.empty()) {
            output.faults = faults_;
        }
        if (!part_) {
            faults_.clear();
        }
        // The node plans a first frame of its own, but the recorded one is what went out.
        for (protocol::Event& event : output.events) {
            if (event.type == protocol::Event::Type::nd_start) {
                event.time = first_sent_.value_or(event.time);
            }
        }
        for (Decision& decision : output.decisions) {
            decision.time = timed_out_ ? std::min(decision.time, now()) : decision.time;
            hold_to_the_run(decision);
        }
        timed_out_ = false;
        return output;
    }

    controller::StationStatus status() override {
        controller::StationStatus status{
            .name = name_, .counters = node_.counters(), .neighbors = node_.neighbors()};
        if (playback_) {
            status.frames_detected = playback_->receiver().detector().detections();
            status.frames_decoded = playback_->receiver().decoder().frames_decoded();
            status.frames_untimed = playback_->receiver().decoder().frames_untimed();
            status.frames_clipped = playback_->receiver().decoder().frames_clipped();
        }
        if (const auto run = record_.counters.find(name_); run != record_.counters.end()) {
            status.counters.late = run->second.late;
            status.counters.underflows = run->second.underflows;
            status.counters.overflows = run->second.overflows;
            status.counters.time_jumps = run->second.time_jumps;
        }
        return status;
    }

    bool was_given(const std::optional<Task>& task) const {
        const auto fields = [](const Task& any) {
            return std::tie(any.action, any.round, any.peer);
        };
        return task && task_ ? fields(*task) == fields(*task_) : !task && !task_;
    }

    void begin(const Part& part) {
        listen_until(part.first_sample, &protocol::Node::on_restart);
        if (!std::exchange(has_begun_, true)) {
            // Any frames before the first exchange are those of a calibration.
            node_.take_output();
        }
        node_.poll(now(), now());
        if (const std::optional<Task> task = std::exchange(task_, {})) {
            node_.assign(*task);
        }
        part_ = part;
        place_ = part.first_sample;
        unsent_.assign(part.sent.begin(), part.sent.end());
        first_sent_ = unsent_.empty() ? std::nullopt : std::optional(unsent_.front().time);
        if (!playback_ || part.end_sample > playback_->reader().stream_samples()) {
            part_->faults.emplace_back(kNotRecorded);
        }
        faults_ = part_->faults;
    }

    /// A step is short enough that the events of all nodes come in the order of cause and effect.
    void step() {
        if (!part_) {
            return;
        }
        constexpr std::uint64_t kMostSteps = 1024;
        const double reply_delay_s = node_.settings().policy.reply_delay_s;
        const std::uint64_t stride =
            1 + std::max(static_cast<std::uint64_t>(reply_delay_s * radio_.sample_rate_hz / 8),
                         (part_->end_sample - part_->first_sample) / kMostSteps);
        place_ += std::min(stride, part_->end_sample - place_);
        if (part_->concluded_sample && *part_->concluded_sample <= place_) {
            listen_until(*std::exchange(part_->concluded_sample, {}), &protocol::Node::on_gap);
            let_node_conclude();
        }
        listen_until(place_, &protocol::Node::on_gap);
        resend_until(now() + reply_delay_s / 2);
        if (place_ == part_->end_sample) {
            end();
        }
    }

private:
    Timestamp now() const { return playback_ ? playback_->now() : Timestamp(); }

    void listen_until(std::uint64_t place, void (protocol::Node::*on_gap)(const StreamGap&)) {
        if (playback_) {
            playback_->advance_to(place, {[&](const Reception& reception, double) {
                                              resend_until(reception.time);
                                              node_.on_reception(reception);
                                          },
                                          [&](const StreamGap& gap) { (node_.*on_gap)(gap); }});
        }
    }

    void resend_until(const std::optional<Timestamp>& time) {
        for (; !unsent_.empty() && (!time || unsent_.front().time <= *time); unsent_.pop_front()) {
            node_.on_replayed(unsent_.front());
        }
    }

    void let_node_conclude() {
        resend_until(std::nullopt);
        if (!part_->faults.empty()) {
            node_.on_fault(part_->faults.front());
        }
        node_.poll(now(), now());
    }

    void end() {
        let_node_conclude();
        if (!node_.idle()) {
            // Nothing more will come, so whatever still waits runs out of time.
            const protocol::NodeSettings& settings = node_.settings();
            const protocol::Policy& policy = settings.policy;
            const double longest_s =
                policy.group_slot_s
                    ? protocol::GroupTimetable(policy, settings.roster.size()).deadline_s()
                    : policy.timeout_s;
            node_.poll(now() + 2 * (longest_s + policy.reply_delay_s), now());
            node_.poll(now(), now());
            timed_out_ = true;
        }
        part_.reset();
    }

    /// Some faults are found by thresholds, and a wider one must not make them go away.
    void hold_to_the_run(Decision& decision) const {
        const auto then = record_.reasons.find(key_of(decision));
        if (then == record_.reasons.end()) {
            decision = decision.voided(kNotRecorded);
        } else if (protocol::is_radio_fault(then->second) ||
                   then->second == protocol::reason::kNoLocation) {
            decision = decision.voided(then->second);
        }
    }

    const RunRecord& record_;
    std::string name_;
    calibration::RadioSetting radio_;
    std::optional<Playback> playback_;
    protocol::Node node_;
    std::optional<Task> task_;
    std::deque<Transmission> unsent_;
    std::optional<Timestamp> first_sent_;
    std::optional<Part> part_;
    std::optional<controller::Fix> fix_;
    std::uint64_t place_ = 0;
    bool has_begun_ = false;
    bool timed_out_ = false;
    /// These are the faults of the current part. They stay until the schedule has taken its last
    /// output.
    std::vector<std::string> faults_;
};

struct ChangeCounter final : controller::Observer {
    explicit ChangeCounter(const RunRecord& run) : record(run) {}

    void on_decision(const Decision& decision) override {
        const auto then = record.reasons.find(key_of(decision));
        ++result.decisions;
        result.changed += then == record.reasons.end() || then->second != decision.reason ? 1 : 0;
    }

    const RunRecord& record;
    Replay::Result result;
};

}  // namespace

class Replay::RecordedTestbed final : public controller::Testbed {
public:
    RecordedTestbed(const fs::path& folder, const RunRecord& record,
                    std::vector<std::string>& warnings)
        : exchanges_(folder / kExchangesFile), time_(record) {
        const auto& radios = record.replayed.start.radios;
        for (std::size_t i = 0; i < radios.size(); ++i) {
            const auto& [name, setting] = radios[i];
            const fs::path meta = folder / (name + ".sigmf-meta");
            std::optional<Playback> playback;
            if (fs::exists(meta) && fs::exists(folder / (name + ".sigmf-data"))) {
                RecordingReader reader(meta);
                if (reader.sample_rate_hz() != setting.sample_rate_hz) {
                    throw InputError(meta.string(), 0, "has another sample rate than run.json");
                }
                reader.check_hash();
                warnings.insert(warnings.end(), reader.warnings().begin(), reader.warnings().end());
                playback.emplace(std::move(reader),
                                 record.replayed.stages.at(1).receiver(setting.sample_rate_hz));
            } else {
                warnings.push_back(fmt::format("{} has no recording of {}", folder.string(), name));
            }
            stations_.push_back(&recorded_.emplace_back(record, i, std::move(playback)));
        }
    }

    /// Gives the flag that ends the run: set by `stop`, or when no exchange is left.
    const std::atomic<bool>& end_also_on(const std::atomic<bool>& stop) {
        stop_ = &stop;
        return ended_;
    }

    const std::vector<controller::Station*>& stations() override { return stations_; }
    void update(const scenario::Scenario& /*scenario*/) override {}
    void begin_round(std::uint64_t /*round*/) override {}
    std::vector<controller::RelayedBurst> take_relayed_bursts() override { return {}; }
    double elapsed_s() const override { return time_.elapsed_s(); }
    std::vector<air::RadioTruth> truth() const override { return time_.truth(); }
    ReplayedTime& time() { return time_; }

    void tune(const std::vector<controller::Retune>& retunes) override {
        for (const auto& [node, hop] : retunes) {
            recorded_[node].tune(hop);
        }
    }

    void recover() override {
        exchange_ = next_exchange(exchanges_, recorded_.size());
        ended_ = !exchange_ || *stop_;
        for (std::size_t i = 0; exchange_ && i < recorded_.size(); ++i) {
            recorded_[i].expect((*exchange_)[i]);
        }
    }

    void step() override {
        if (const std::optional<Exchange> exchange = std::exchange(exchange_, {})) {
            begin(*exchange);
        }
        std::ranges::for_each(recorded_, &RecordedStation::step);
    }

private:
    void begin(const Exchange& exchange) {
        for (std::size_t i = 0; i < recorded_.size(); ++i) {
            if (!recorded_[i].was_given(exchange[i].task)) {
                throw InputError(exchanges_.file(), exchanges_.line(),
                                 "this is not the exchange that the run's scenario has next");
            }
            recorded_[i].begin(exchange[i]);
        }
        const double rate_hz = recorded_.front().radio().sample_rate_hz;
        time_.pass_exchange(static_cast<double>(exchange.front().first_sample) / rate_hz,
                            static_cast<double>(exchange.front().end_sample) / rate_hz);
    }

    LineReader exchanges_;
    ReplayedTime time_;
    std::optional<Exchange> exchange_;
    std::deque<RecordedStation> recorded_;
    std::vector<controller::Station*> stations_;
    const std::atomic<bool>* stop_ = nullptr;
    std::atomic<bool> ended_ = false;
};

Replay::Replay(const fs::path& folder, const std::vector<scenario::Setting>& settings) {
    if (!fs::exists(folder / kExchangesFile)) {
        throw InputError(folder.string(), 0,
                         "is not a recorded run; make one with `securend run --record`");
    }
    record_ = read_run_record(folder);
    apply(settings, record_.replayed);
    // A broken line is better found before anything is written.
    LineReader lines(folder / kExchangesFile);
    while (next_exchange(lines, record_.replayed.start.radios.size())) {
    }
    testbed_ = std::make_unique<RecordedTestbed>(folder, record_, warnings_);
}

Replay::~Replay() = default;

Replay::Result Replay::run(std::vector<controller::Observer*> observers,
                           const std::atomic<bool>& stop) {
    ChangeCounter counter(record_);
    observers.insert(observers.end(), {&counter, &testbed_->time()});
    const std::atomic<bool>& ended = testbed_->end_also_on(stop);
    controller::Experiment experiment(record_.replayed,
                                      [this](const auto&...) { return std::move(testbed_); });
    counter.result.summary = experiment.run(observers, ended);
    if (!stop && counter.result.decisions < record_.reasons.size()) {
        warnings_.push_back(fmt::format("{} holds only {} of the run's {} decisions",
                                        kExchangesFile, counter.result.decisions,
                                        record_.reasons.size()));
    }
    return counter.result;
}

}  // namespace securend::recording
