// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/usrp.h"

#include "controller/uhd/guarded_device.h"
#include "controller/uhd/library_environment.h"
#include "controller/uhd/sample_tap.h"
#include "controller/uhd/usrp_setup.h"

#include <fmt/core.h>
#include <gnuradio/top_block.h>
#include <gnuradio/uhd/usrp_sink.h>
#include <gnuradio/uhd/usrp_source.h>

#include <algorithm>
#include <future>
#include <thread>

namespace securend::controller {
namespace {

using uhd::usrp::multi_usrp;
using Step = RadioFailure::Step;
using namespace std::chrono_literals;

uhd::time_spec_t to_uhd(const Timestamp& time) {
    return {time.seconds(), time.fraction_s()};
}

Timestamp from_uhd(const uhd::time_spec_t& time) {
    return {time.get_full_secs(), time.get_frac_secs()};
}

/// Makes a call to a device, and names the radio if it fails.
auto asking(const std::string& radio, const auto& call) {
    try {
        return call();
    } catch (const uhd::exception& error) {
        throw RadioError(
            {radio, Step::device,
             fmt::format("the radio of {} does not answer ({})", radio, one_line(error)),
             "check its power supply and its USB or Ethernet cable"});
    }
}

}  // namespace

struct Usrp::Blocks {
    /// The reader outlives the sink, whose thread would abort the program on reporting to a dead
    /// block.
    gr::basic_block_sptr report_reader;
    std::optional<GuardedDevice> guard;
    gr::uhd::usrp_source::sptr source;
    gr::uhd::usrp_sink::sptr sink;
    std::vector<std::string> sensors;
    std::shared_ptr<SampleTap> tap;
    std::shared_ptr<SampleListener> listener;
    /// Opens and sets up the radio again. A real one takes seconds over that.
    std::function<void()> reopen;
    std::future<void> reopening;

    multi_usrp::sptr device() const { return guard->radio(); }
    bool has_sensor(const char* name) const { return std::ranges::count(sensors, name) > 0; }
};

Usrp::Usrp(const site::Open& common, const site::RadioRequest& radio,
           const std::string& device_args)
    : name_(radio.name),
      is_paced_(common.seed.has_value()),
      reference_(radio.reference),
      hop_span_hz_(common.hop_span_hz),
      blocks_(std::make_unique<Blocks>()) {
    quieten_gnu_radio();
    uhd::device_addr_t address;
    multi_usrp::sptr opened;
    try {
        address = uhd::device_addr_t(device_args);
        if (address.get("type", "") == "virtual") {
            air::load_uhd_module();
        }
        if (common.master_clock_hz) {
            address["master_clock_rate"] = fmt::format("{}", *common.master_clock_hz);
        }
        opened = open_shielded(address);
    } catch (const std::exception& error) {
        throw RadioError(
            {name_, Step::device,
             fmt::format("cannot open the radio of {} (\"{}\"): {}", name_, radio.device,
                         one_line(error)),
             fmt::format("check its cable and power, that no other program holds it, that "
                         "`uhd_images_downloader` has been run, and what `uhd_find_devices --args "
                         "\"{}\"` shows",
                         radio.device)});
    }
    asking(name_, [&] {
        setting_ = set_up_usrp(*opened, common, radio);
        blocks_->sensors = opened->get_mboard_sensor_names();
        const uhd::stream_args_t stream("fc32", "sc16");
        const uhd::device_addr_t guard = blocks_->guard.emplace(opened, stream).address();
        blocks_->source = gr::uhd::usrp_source::make(guard, stream, false);
        blocks_->sink = gr::uhd::usrp_sink::make(guard, stream, "packet_len");
    });
    blocks_->reopen = [&guard = blocks_->guard, serial = setting_.serial, address, common, radio] {
        try {
            guard->await_closed();
            const multi_usrp::sptr device = open_shielded(address);
            if (device->get_usrp_rx_info().get("mboard_serial", "") == serial) {
                set_up_usrp(*device, common, radio);
                guard->take_back(device);
            }
        } catch (const std::exception&) {
            return;  // It is still away, and its node goes on reporting that.
        }
    };
}

void Usrp::look_for_return(double elapsed_s) {
    constexpr double kLookInterval_s = 0.5;
    std::future<void>& reopening = blocks_->reopening;
    if (!is_lost() || elapsed_s < next_look_s_ ||
        (reopening.valid() && reopening.wait_for(0s) != std::future_status::ready)) {
        return;
    }
    next_look_s_ = elapsed_s + kLookInterval_s;
    reopening = std::async(std::launch::async, blocks_->reopen);
    if (is_paced_) {
        reopening.wait();
    }
}

bool Usrp::is_lost() const {
    return blocks_->guard->state() == GuardedDevice::State::lost;
}

bool Usrp::is_back() const {
    return blocks_->guard->state() == GuardedDevice::State::back;
}

Usrp::~Usrp() = default;

void Usrp::add_listener(std::shared_ptr<SampleListener> listener) {
    blocks_->listener = listener;
    blocks_->tap =
        gnuradio::make_block_sptr<SampleTap>(std::move(listener), setting_.sample_rate_hz);
}

bool Usrp::await_listener(std::uint64_t samples, std::chrono::seconds patience) const {
    return !blocks_->tap || blocks_->tap->await_samples(samples, patience);
}

void Usrp::connect_source(gr::top_block& graph,
                          const std::shared_ptr<gr::basic_block>& receiver) const {
    // The buffer rides out a pause of a block's thread, of 40 ms at 25 MS/s.
    constexpr long kBufferSamples = 1L << 20;
    // A virtual air waits instead, and a buffer that fits the cache is faster.
    constexpr long kVirtualBufferSamples = 1L << 17;
    blocks_->source->set_min_output_buffer(is_paced_ ? kVirtualBufferSamples : kBufferSamples);
    graph.connect(blocks_->source, 0, receiver, 0);
    if (blocks_->tap) {
        graph.connect(blocks_->source, 0, blocks_->tap, 0);
    }
}

void Usrp::connect_reports(gr::top_block& graph, const std::shared_ptr<gr::basic_block>& reader,
                           const std::string& port) {
    blocks_->report_reader = reader;
    graph.msg_connect(blocks_->sink, "async_msgs", reader, port);
}

std::shared_ptr<gr::basic_block> Usrp::source() const {
    return blocks_->source;
}

std::shared_ptr<gr::basic_block> Usrp::sink() const {
    return blocks_->sink;
}

void Usrp::tune(double center_freq_hz) {
    if (std::abs(center_freq_hz - setting_.center_freq_hz) >
        scenario::farthest_hop_hz(hop_span_hz_, setting_.sample_rate_hz) + kTuningSlack_hz) {
        throw std::invalid_argument("a hop lies outside the span with which its radio was opened");
    }
    if (asking(name_, [&] { return tune_usrp(*blocks_->device(), center_freq_hz); })) {
        throw RadioError(
            {name_, Step::device,
             fmt::format("the radio of {} cannot tune to {:g} MHz", name_, center_freq_hz / 1e6),
             "narrow hop_span_hz"});
    }
    if (blocks_->listener) {
        blocks_->listener->on_retune(center_freq_hz);
    }
}

bool Usrp::is_tuned() const {
    return asking(name_, [&] { return synthesisers_locked(*blocks_->device()); });
}

void Usrp::start_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS));
}

void Usrp::stop_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS));
    // Samples that are still under way would otherwise pass for the start of the next stream, and
    // take its time tag.
    if (!is_paced_) {
        std::this_thread::sleep_for(100ms);
    }
}

bool Usrp::reference_locked() const {
    return reference_ == air::ClockKind::free || !blocks_->has_sensor("ref_locked") ||
           asking(name_,
                  [&] { return blocks_->device()->get_mboard_sensor("ref_locked").to_bool(); });
}

bool Usrp::gps_locked() const {
    // Before UHD 4.5 the X410 has it under the second name.
    for (const char* sensor : {"gps_locked", "gps_lock"}) {
        if (blocks_->has_sensor(sensor)) {
            return asking(name_, [&] {
                try {
                    return blocks_->device()->get_mboard_sensor(sensor).to_bool();
                } catch (const uhd::value_error&) {
                    return false;  // A GPSDO that has only just been powered sends no sentences
                                   // yet.
                }
            });
        }
    }
    return false;
}

std::int64_t Usrp::gps_time_s() const {
    return std::stoll(
        asking(name_, [&] { return blocks_->device()->get_mboard_sensor("gps_time").value; }));
}

std::optional<std::string> Usrp::gps_sentence() const {
    if (!blocks_->has_sensor("gps_gpgga")) {
        return std::nullopt;
    }
    return asking(name_, [&] { return blocks_->device()->get_mboard_sensor("gps_gpgga").value; });
}

Timestamp Usrp::time_now() const {
    return from_uhd(asking(name_, [&] { return blocks_->device()->get_time_now(); }));
}

Timestamp Usrp::time_last_pps() const {
    return from_uhd(asking(name_, [&] { return blocks_->device()->get_time_last_pps(); }));
}

void Usrp::set_time_next_pps(const Timestamp& time) {
    asking(name_, [&] { blocks_->device()->set_time_next_pps(to_uhd(time)); });
}

void Usrp::set_time_now(const Timestamp& time) {
    asking(name_, [&] { blocks_->device()->set_time_now(to_uhd(time)); });
}

}  // namespace securend::controller
