// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/radio_station.h"

#include "blocks/frame_decoder_impl.h"
#include "blocks/node_block.h"

#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>
#include <gnuradio/top_block.h>

namespace securend::controller {
namespace {

using protocol::Node;
namespace reason = protocol::reason;

/// This is longer than a real radio takes to restart its stream after an overflow.
constexpr double kLongestSilence_s = 0.25;
/// A real GPSDO speaks once a second, and in holdover drifts by about 2 ns in that time.
constexpr double kGpsReadInterval_s = 0.25;

class RadioStationImpl final : public RadioStation {
public:
    RadioStationImpl(Usrp& usrp, const phy::ReceiverSettings& receiver,
                     const protocol::SigningKey& key, const protocol::Entropy& entropy)
        : usrp_(usrp),
          graph_(gr::make_top_block(usrp.name())),
          block_(gnuradio::make_block_sptr<gr::securend::node_block>(
              Node({.name = usrp.name()}, key, entropy))) {
        using namespace gr::securend;
        const double rate_hz = receiver.sample_rate_hz;
        const std::size_t chips = receiver.waveform.ranging_chips;
        const auto detector = toa_detector::make(rate_hz, chips, receiver.false_alarm_probability);
        decoder_ = frame_decoder::make(rate_hz, chips, receiver.false_path_probability);
        const auto encoder = frame_encoder::make(rate_hz, usrp.setting().master_clock_hz, chips);

        usrp.connect_source(*graph_, detector);
        graph_->msg_connect(detector, "bursts", decoder_, "bursts");
        graph_->msg_connect(decoder_, "frames", block_, "frames");
        graph_->msg_connect(block_, "frames", encoder, "frames");
        graph_->connect(encoder, 0, usrp.sink(), 0);
        usrp.connect_reports(*graph_, block_, "async_msgs");
        graph_->msg_connect(block_, "command", usrp.source(), "command");
    }

    void start() override { graph_->start(); }
    void stop() override { graph_->stop(); }

    bool await_input(const air::Traffic& traffic, std::chrono::seconds patience) override {
        return block_->await_input(traffic.samples_delivered, traffic.reports_delivered, patience);
    }

    std::uint64_t bursts_sent() const override { return block_->bursts_sent(); }

    site::RadioState take_state() override {
        site::RadioState state{.node = {.healthy = !silent_ && locked_,
                                        .streaming = samples_seen_ > samples_when_set_,
                                        .needs_clock_set = needs_clock_set()}};
        block_->with_node([&](Node& node) {
            // A silent radio's time stands still, so its queue would never be seen to empty. A
            // stream that has only paused is waited for, so that the exchange gets the cause.
            state.node.idle = silent_ || (node.idle() && !paused_);
            state.output = node.take_output();
        });
        if (const protocol::NodeOutput& output = *state.output;
            output.events.empty() && output.decisions.empty() && output.faults.empty() &&
            output.echoes.empty()) {
            state.output.reset();
        }
        state.bursts_sent = block_->bursts_sent();
        return state;
    }

    void configure(const protocol::NodeSettings& settings) override {
        policy_ = settings.policy;
        gr::securend::expect_responses(*decoder_, settings.responses);
        block_->with_node([&](Node& node) { node.configure(settings); });
    }

    void assign(const protocol::Task& task) override {
        block_->with_node([&](Node& node) { node.assign(task); });
    }

    void commit(const protocol::Decision& decision) override {
        block_->with_node([&](Node& node) { node.commit(decision); });
    }

    StationStatus status() override {
        const StreamProgress progress = block_->progress();
        StationStatus status{usrp_.name(), progress.frames_detected, progress.frames_decoded,
                             progress.frames_untimed};
        block_->with_node([&](const Node& node) {
            status.counters = node.counters();
            status.neighbors = node.neighbors();
        });
        status.trouble = trouble();
        status.samples = progress.samples;
        status.frames_clipped = progress.frames_clipped;
        return status;
    }

    void poll(double elapsed_s, bool beacon_pending) override {
        watch_stream(elapsed_s);
        watch_lock(elapsed_s);
        block_->with_node([&](Node& node) {
            counters_ = node.counters();
            if (const auto lasting = trouble()) {
                node.on_fault(*lasting);
            }
            if (beacon_pending) {
                node.keep_waiting();
            }
        });
        block_->poll();
    }

    void clock_was_set(double elapsed_s) override {
        block_->with_node(
            [&](const Node& node) { counters_when_set_ = counters_ = node.counters(); });
        was_set_ = true;
        lock_was_lost_ = false;
        samples_seen_at_s_ = elapsed_s;
        samples_when_set_ = block_->progress().samples;
        if (samples_when_set_ > 0) {
            block_->expect_restart();
        }
    }

private:
    bool needs_clock_set() const {
        // After a step back, bursts for the old time block the radio's queue. An overflow cannot be
        // told from a step forward, and beacons depend on the time itself.
        return !was_set_ || counters_.time_jumps > counters_when_set_.time_jumps ||
               (policy_.method() == protocol::Method::one_way &&
                (lock_was_lost_ || counters_.overflows > counters_when_set_.overflows));
    }

    std::optional<std::string_view> trouble() const {
        if (silent_) {
            return reason::kRadioSilent;
        }
        if (!locked_) {
            return reason::kReferenceUnlocked;
        }
        return needs_clock_set() ? std::optional(reason::kClocksDisagree) : std::nullopt;
    }

    void watch_stream(double elapsed_s) {
        if (const std::uint64_t samples = block_->progress().samples; samples != samples_seen_) {
            samples_seen_ = samples;
            samples_seen_at_s_ = elapsed_s;
        }
        paused_ = elapsed_s - samples_seen_at_s_ > policy_.reply_delay_s / 2;
        silent_ = elapsed_s - samples_seen_at_s_ > kLongestSilence_s || usrp_.is_back();
    }

    void watch_lock(double elapsed_s) {
        // No decision is made sooner than this after its last frame, so the lock need not be read
        // more often.
        if (elapsed_s - lock_read_at_s_ < policy_.reply_delay_s / 8.0) {
            return;
        }
        lock_read_at_s_ = elapsed_s;
        try {
            locked_ = usrp_.reference_locked() && keeps_gps_time(elapsed_s);
            lock_was_lost_ = lock_was_lost_ || !locked_;
        } catch (const std::exception&) {
            silent_ = true;
        }
    }

    /// A GPSDO that loses GPS goes on reporting `ref_locked`. Its frequency stays good enough for
    /// challenge-response, but its time drifts by microseconds, and beacons depend on that.
    bool keeps_gps_time(double elapsed_s) {
        if (policy_.method() != protocol::Method::one_way || !usrp_.is_on_gps()) {
            return true;
        }
        if (!gps_read_at_s_ || elapsed_s - *gps_read_at_s_ >= kGpsReadInterval_s) {
            gps_locked_ = usrp_.gps_locked();
            gps_read_at_s_ = elapsed_s;
        }
        return gps_locked_;
    }

    Usrp& usrp_;
    gr::top_block_sptr graph_;
    gr::securend::node_block::sptr block_;
    gr::securend::frame_decoder::sptr decoder_;
    protocol::Policy policy_;

    std::uint64_t samples_seen_ = 0;
    std::uint64_t samples_when_set_ = 0;
    double samples_seen_at_s_ = 0.0;
    double lock_read_at_s_ = 0.0;
    std::optional<double> gps_read_at_s_;
    bool gps_locked_ = true;
    bool was_set_ = false;
    bool paused_ = false;
    bool silent_ = false;
    bool locked_ = true;
    bool lock_was_lost_ = false;
    protocol::NodeCounters counters_;
    protocol::NodeCounters counters_when_set_;
};

}  // namespace

std::unique_ptr<RadioStation> RadioStation::make(Usrp& usrp, const phy::ReceiverSettings& receiver,
                                                 const protocol::SigningKey& key,
                                                 const protocol::Entropy& entropy) {
    return std::make_unique<RadioStationImpl>(usrp, receiver, key, entropy);
}

}  // namespace securend::controller
