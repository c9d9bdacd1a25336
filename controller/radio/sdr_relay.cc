// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio/sdr_relay.h"

#include "blocks/relay_end.h"

#include <gnuradio/pdu/pdu_to_tagged_stream.h>
#include <gnuradio/top_block.h>

namespace securend::controller {
namespace {

class SdrRelayImpl final : public SdrRelay {
public:
    SdrRelayImpl(Usrp& first, Usrp& second, std::size_t longest_burst_samples)
        : graph_(gr::make_top_block(first.name())),
          ends_{wire(first, longest_burst_samples), wire(second, longest_burst_samples)} {
        graph_->msg_connect(ends_[0].block, "heard", ends_[1].block, "carry");
        graph_->msg_connect(ends_[1].block, "heard", ends_[0].block, "carry");
    }

    void start() override { graph_->start(); }
    void stop() override { graph_->stop(); }

    void await_input(const air::PacedAir& air) override {
        for (const End& end : ends_) {
            require_progress(
                end.block->await_samples(air.traffic(end.name).samples_delivered, kPatience),
                end.name);
        }
        for (std::size_t i = 0; i < 2; ++i) {
            require_progress(
                ends_[i].block->await_offers(ends_[1 - i].block->bursts_heard(), kPatience),
                ends_[i].name);
        }
    }

    void await_output(air::PacedAir& air) override {
        for (const End& end : ends_) {
            air.await_bursts(end.name, end.block->bursts_sent());
        }
    }

    void update(const scenario::Relay& relay) override {
        ends_[0].block->set_carrying(relay.enabled && !relay.one_way, relay.delay_ns * 1e-9);
        ends_[1].block->set_carrying(relay.enabled, relay.delay_ns * 1e-9);
    }

    std::vector<RelayedBurst> take_relayed_bursts() override {
        std::vector<RelayedBurst> bursts;
        for (std::size_t i = 0; i < 2; ++i) {
            for (const auto& carried : ends_[i].block->take_carried()) {
                bursts.push_back({ends_[1 - i].name, ends_[i].name, carried.heard, carried.sent,
                                  carried.duration_s});
            }
        }
        return bursts;
    }

private:
    struct End {
        std::string name;
        gr::securend::relay_end::sptr block;
    };

    End wire(Usrp& usrp, std::size_t longest_burst_samples) {
        const auto block = gnuradio::make_block_sptr<gr::securend::relay_end>(
            usrp.setting().sample_rate_hz, usrp.setting().master_clock_hz, longest_burst_samples);
        const auto to_stream =
            gr::pdu::pdu_to_tagged_stream::make(gr::types::complex_t, "packet_len");
        // It writes a burst only when the whole of it fits.
        to_stream->set_min_output_buffer(4 * static_cast<long>(longest_burst_samples));
        usrp.connect_source(*graph_, block);
        graph_->msg_connect(block, "bursts", to_stream, "pdus");
        graph_->connect(to_stream, 0, usrp.sink(), 0);
        return {usrp.name(), block};
    }

    gr::top_block_sptr graph_;
    std::array<End, 2> ends_;
};

}  // namespace

std::unique_ptr<SdrRelay> SdrRelay::make(Usrp& first, Usrp& second,
                                         std::size_t longest_burst_samples) {
    return std::make_unique<SdrRelayImpl>(first, second, longest_burst_samples);
}

}  // namespace securend::controller
