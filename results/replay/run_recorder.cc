// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/run_recorder.h"

#include <algorithm>
#include <cmath>
#include <csignal>
#include <utility>

namespace securend::recording {
namespace {

using controller::Station;

/// Passes everything on, and notes its node's part in the exchange under way.
class WatchedStation final : public Station {
public:
    WatchedStation(Station& station, std::function<void()> before_task)
        : station_(station), before_task_(std::move(before_task)) {}

    protocol::PublicKey public_key() const override { return station_.public_key(); }
    const calibration::RadioSetting& radio() const override { return station_.radio(); }
    void configure(const protocol::NodeSettings& settings) override {
        station_.configure(settings);
    }
    void commit(const protocol::Decision& decision) override { station_.commit(decision); }
    controller::StationStatus status() override { return station_.status(); }

    std::optional<controller::Fix> fix() override {
        const std::optional<controller::Fix> fix = station_.fix();
        // JSON holds only finite numbers, and any other fix counts as none in the run too.
        const bool finite = fix && std::isfinite(fix->latitude_deg + fix->longitude_deg +
                                                 fix->height_m + fix->error_m + fix->age_s);
        fix_ = finite ? fix : std::nullopt;
        return fix;
    }

    void assign(const protocol::Task& task) override {
        before_task_();
        part_.task = task;
        station_.assign(task);
    }

    bool idle() override { return seen_idle_ = station_.idle(); }

    protocol::NodeOutput take_output() override {
        protocol::NodeOutput output = station_.take_output();
        for (const protocol::Event& event : output.events) {
            if (event.type == protocol::Event::Type::broadcast) {
                part_.sent.push_back({event.frame, event.time});
            }
        }
        for (const std::string& fault : output.faults) {
            if (std::ranges::find(part_.faults, fault) == part_.faults.end()) {
                part_.faults.push_back(fault);
            }
        }
        if (part_.task && !part_.concluded_sample &&
            (!output.decisions.empty() || station_.idle())) {
            part_.concluded_sample = status().samples;
        }
        return output;
    }

    /// A part starts afresh, since what happened between exchanges belongs to none of them.
    void begin_part() {
        part_ = {.first_sample = status().samples, .fix = fix_};
        seen_idle_ = false;
    }

    Part end_part() {
        part_.end_sample = status().samples;
        return std::exchange(part_, {});
    }

    bool seen_idle() const { return seen_idle_; }

private:
    Station& station_;
    std::function<void()> before_task_;
    Part part_;
    std::optional<controller::Fix> fix_;
    bool seen_idle_ = false;
};

}  // namespace

/// An exchange begins with its first task, and ends before the next `recover`.
class RunRecorder::WatchedTestbed final : public controller::Testbed {
public:
    WatchedTestbed(RunRecorder& recorder, std::unique_ptr<Testbed> testbed, bool is_virtual)
        : recorder_(recorder), testbed_(std::move(testbed)), is_virtual_(is_virtual) {
        for (Station* station : testbed_->stations()) {
            stations_.push_back(&watched_.emplace_back(*station, [this] { begin_exchange(); }));
        }
        recorder_.close_exchange_ = [this] { close_exchange(); };
    }

    const std::vector<Station*>& stations() override { return stations_; }
    void step() override { testbed_->step(); }
    void tune(const std::vector<controller::Retune>& retunes) override { testbed_->tune(retunes); }
    void update(const scenario::Scenario& scenario) override { testbed_->update(scenario); }
    double elapsed_s() const override { return testbed_->elapsed_s(); }
    std::vector<controller::RelayStatus> relays() const override { return testbed_->relays(); }
    std::vector<air::RadioTruth> truth() const override { return testbed_->truth(); }

    std::vector<controller::RelayedBurst> take_relayed_bursts() override {
        return testbed_->take_relayed_bursts();
    }

    void recover() override {
        close_exchange();
        testbed_->recover();
    }

    void begin_round(std::uint64_t round) override {
        close_exchange();
        testbed_->begin_round(round);
    }

private:
    void begin_exchange() {
        if (!std::exchange(under_way_, true)) {
            std::ranges::for_each(watched_, &WatchedStation::begin_part);
        }
    }

    void close_exchange() {
        // An exchange that was stopped midway is left out.
        if (!std::exchange(under_way_, false) ||
            !std::ranges::all_of(watched_, &WatchedStation::seen_idle)) {
            return;
        }
        if (!is_virtual_) {
            // A node gets a frame a moment before it counts the samples that held it.
            testbed_->step();
        }
        Exchange exchange;
        for (WatchedStation& station : watched_) {
            exchange.push_back(station.end_part());
        }
        recorder_.note(exchange);
    }

    RunRecorder& recorder_;
    std::unique_ptr<Testbed> testbed_;
    bool is_virtual_;
    std::deque<WatchedStation> watched_;
    std::vector<Station*> stations_;
    bool under_way_ = false;
};

RunRecorder::RunRecorder(std::filesystem::path folder, Keep keep, Warn warn)
    : folder_(std::move(folder)), keep_(keep), warn_(std::move(warn)) {
    // A limit on the size of files then fails a write, and does not kill the process.
    std::signal(SIGXFSZ, SIG_IGN);
}

controller::OpenTestbed RunRecorder::opener(controller::OpenTappedTestbed open) {
    return [this, open = std::move(open)](
               const scenario::Scenario& scenario,
               controller::Purpose purpose) -> std::unique_ptr<controller::Testbed> {
        if (purpose != controller::Purpose::run) {
            return open(scenario, purpose, [](const auto&...) { return nullptr; });
        }
        const auto listen = [&](const std::string& name, const calibration::RadioSetting& setting) {
            return radios_.emplace_back(std::make_shared<StreamRecorder>(
                RecordedRadio{name, setting, scenario.receiver(setting.sample_rate_hz), keep_,
                              scenario.is_virtual()}));
        };
        return std::make_unique<WatchedTestbed>(*this, open(scenario, purpose, listen),
                                                scenario.is_virtual());
    };
}

void RunRecorder::on_start(const controller::RunStart& /*start*/) {
    close_exchange_();
    run_has_started_ = true;
    try_to("record the exchanges", [&] { exchanges_.emplace(folder_ / kExchangesFile); });
    samples_needed_.resize(radios_.size());
    for (const auto& radio : radios_) {
        radio->begin(folder_);
    }
}

void RunRecorder::on_round(const controller::RunSummary& /*so_far*/) {
    report_troubles();
}

void RunRecorder::on_end(const controller::RunSummary& /*summary*/) {
    try_to("record the last exchange", std::exchange(close_exchange_, [] {}));
    std::vector<std::string> names;
    std::vector<std::jthread> finishing;
    for (std::size_t i = 0; i < radios_.size(); ++i) {
        finishing.emplace_back([this, i] { radios_[i]->finish(samples_needed_[i]); });
        names.push_back(radios_[i]->name());
    }
    finishing.clear();
    report_troubles();
    try_to("write the collection", [&] { write_collection(folder_, names); });
}

void RunRecorder::note(const Exchange& exchange) {
    // Exchanges before the start are a calibration's, and no part of the run.
    if (!run_has_started_) {
        std::ranges::for_each(radios_, &StreamRecorder::skip_ahead);
        return;
    }
    for (std::size_t i = 0; i < exchange.size(); ++i) {
        samples_needed_[i] = exchange[i].end_sample;
    }
    try {
        if (exchanges_) {
            exchanges_->append(to_json_line(exchange));
        }
    } catch (const std::system_error& error) {
        exchanges_.reset();
        warn_(std::string("a replay will end here: ") + error.what());
    }
}

void RunRecorder::try_to(const std::string& what, const std::function<void()>& action) {
    try {
        action();
    } catch (const std::exception& error) {
        warn_("cannot " + what + ": " + error.what());
    }
}

void RunRecorder::report_troubles() {
    for (const auto& radio : radios_) {
        if (const auto trouble = radio->trouble();
            trouble && reported_.insert(radio->name()).second) {
            warn_("the recording of " + radio->name() + " ends early: " + *trouble);
        }
    }
}

}  // namespace securend::recording
