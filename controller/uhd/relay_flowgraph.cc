// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/relay_flowgraph.h"

#include "blocks/messages.h"
#include "blocks/relay_end.h"
#include "blocks/stamped_stream.h"
#include "blocks/symbol.h"
#include "blocks/transmit_report.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/pdu/pdu_to_tagged_stream.h>
#include <gnuradio/top_block.h>

#include <utility>

namespace securend::controller {
namespace {

/// Hands the messages on its port "in" to a function.
class MessageTap final : public gr::block {
public:
    explicit MessageTap(const std::function<void(const pmt::pmt_t&)>& take)
        : gr::block("message_tap", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)) {
        message_port_register_in(gr::securend::symbol("in"));
        set_msg_handler(gr::securend::symbol("in"), take);
    }
};

class RelayFlowgraphImpl final : public RelayFlowgraph {
public:
    RelayFlowgraphImpl(Usrp& usrp, std::size_t longest_burst_samples)
        : usrp_(usrp),
          longest_burst_samples_(longest_burst_samples),
          block_(gnuradio::make_block_sptr<gr::securend::relay_end>(usrp.setting().sample_rate_hz,
                                                                    usrp.setting().master_clock_hz,
                                                                    longest_burst_samples)),
          graph_(gr::make_top_block(usrp.name())) {
        const auto to_stream =
            gr::pdu::pdu_to_tagged_stream::make(gr::types::complex_t, "packet_len");
        // That block writes a burst only when the whole of it fits.
        to_stream->set_min_output_buffer(4 * static_cast<long>(longest_burst_samples));
        const auto tap = [this](void (RelayFlowgraphImpl::*take)(const pmt::pmt_t&)) {
            return gnuradio::make_block_sptr<MessageTap>(
                [this, take](const pmt::pmt_t& message) { (this->*take)(message); });
        };
        usrp.connect_source(*graph_, block_);
        graph_->msg_connect(block_, "heard", tap(&RelayFlowgraphImpl::pass_on), "in");
        graph_->msg_connect(block_, "bursts", to_stream, "pdus");
        graph_->connect(to_stream, 0, usrp.sink(), 0);
        usrp.connect_reports(*graph_, tap(&RelayFlowgraphImpl::note_report), "in");
    }

    void start() override { graph_->start(); }
    void stop() override { graph_->stop(); }

    bool await_input(const air::Traffic& traffic, std::chrono::seconds patience) override {
        return block_->await_samples(traffic.samples_delivered, patience);
    }

    std::uint64_t bursts_sent() const override { return block_->bursts_sent(); }

    site::RadioState take_state() override {
        site::RadioState state{block_->bursts_sent(), block_->bursts_heard()};
        const std::scoped_lock lock(mutex_);
        for (const auto& carried : block_->take_carried()) {
            news_.carried.push_back({"", "", carried.heard, carried.sent, carried.duration_s});
        }
        if (!news_.carried.empty() || news_.late > 0) {
            state.relayed = std::exchange(news_, {});
        }
        return state;
    }

    void set_carrying(bool carrying, double delay_s) override {
        block_->set_carrying(carrying, delay_s);
        carrying_ = carrying;
    }

    void send_to(remote::TakeBurst other_end) override {
        const std::scoped_lock lock(sending_, mutex_);
        other_end_ = std::move(other_end);
        last_offered_ = 0;
    }

    void offer(const remote::HeardBurst& burst) override {
        const std::optional<double> passage_s = carrying_ ? passage_of(burst) : std::nullopt;
        // A burst from the future would hold up the radio's queue, and could leave after the site
        // was silenced.
        constexpr double kClockSlack_s = 0.1;
        const bool is_sound = passage_s > -kClockSlack_s && !burst.samples.empty() &&
                              burst.samples.size() <= 2 * longest_burst_samples_;
        const std::scoped_lock lock(mutex_);
        if (is_sound) {
            const pmt::pmt_t time = gr::securend::messages::to_time_tuple(burst.time);
            block_->_post(
                gr::securend::symbol("carry"),
                pmt::cons(pmt::dict_add(pmt::make_dict(), gr::securend::rx_time_key(), time),
                          pmt::init_c32vector(burst.samples.size(), burst.samples)));
            ++posted_;
            news_.slowest_passage_s = std::max(news_.slowest_passage_s, *passage_s);
        }
        last_offered_ = burst.number;
        channel_seems_cut_ = false;
        offered_.notify_all();
    }

    void await_burst(std::uint64_t number) override {
        using namespace std::chrono_literals;
        std::unique_lock lock(mutex_);
        channel_seems_cut_ = !offered_.wait_for(lock, channel_seems_cut_ ? 50ms : 5s,
                                                [&] { return last_offered_ >= number; });
        const std::uint64_t posted = posted_;
        lock.unlock();
        block_->await_offers(posted, 5s);
    }

private:
    std::optional<double> passage_of(const remote::HeardBurst& burst) const {
        try {
            return usrp_.time_now() - burst.time;
        } catch (const RadioError&) {
            return std::nullopt;
        }
    }

    void pass_on(const pmt::pmt_t& pdu) {
        const std::scoped_lock lock(sending_);
        ++heard_;
        if (other_end_) {
            const auto time = gr::securend::messages::as_time(
                pmt::dict_ref(pmt::car(pdu), gr::securend::rx_time_key(), pmt::PMT_NIL));
            other_end_(
                {heard_, time.value_or(Timestamp()), pmt::c32vector_elements(pmt::cdr(pdu))});
        }
    }

    void note_report(const pmt::pmt_t& message) {
        const auto report = gr::securend::as_report(message);
        if (!report || report->code != protocol::TransmitReport::Code::late) {
            return;
        }
        // Each packet of a late burst is reported.
        const double burst_s =
            static_cast<double>(longest_burst_samples_) / usrp_.setting().sample_rate_hz;
        const Timestamp time = report->time.value_or(Timestamp());
        const std::scoped_lock lock(mutex_);
        if (std::abs(time - std::exchange(last_late_, time)) > burst_s) {
            ++news_.late;
        }
    }

    Usrp& usrp_;
    std::size_t longest_burst_samples_;
    std::atomic<bool> carrying_ = false;

    /// This lock is taken before the other end's `mutex_`.
    std::mutex sending_;
    remote::TakeBurst other_end_;
    std::uint64_t heard_ = 0;

    std::mutex mutex_;
    std::condition_variable offered_;
    std::uint64_t last_offered_ = 0;
    std::uint64_t posted_ = 0;
    bool channel_seems_cut_ = false;
    Timestamp last_late_;
    site::RelayActivity news_;

    gr::securend::relay_end::sptr block_;
    /// The graph is declared last, so that its threads end before the other members do.
    gr::top_block_sptr graph_;
};

}  // namespace

std::unique_ptr<RelayFlowgraph> RelayFlowgraph::make(Usrp& usrp,
                                                     std::size_t longest_burst_samples) {
    return std::make_unique<RelayFlowgraphImpl>(usrp, longest_burst_samples);
}

}  // namespace securend::controller
