// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio/usrp.h"

#include "common/suggest.h"
#include "controller/radio/sample_tap.h"

#include <fmt/core.h>
#include <gnuradio/logger.h>
#include <gnuradio/top_block.h>
#include <gnuradio/uhd/usrp_sink.h>
#include <gnuradio/uhd/usrp_source.h>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cstdlib>

namespace securend::controller {
namespace {

using uhd::usrp::multi_usrp;

bool contains(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

uhd::time_spec_t to_uhd(const Timestamp& time) {
    return {time.seconds(), time.fraction_s()};
}

/// Faults are counted and named by the nodes, so the libraries' own chatter only hides the results.
void quieten_libraries() {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing here sets the environment
    if (std::getenv("UHD_LOG_CONSOLE_LEVEL") == nullptr) {
        uhd::log::set_console_level(uhd::log::warning);
        gr::logging::singleton().set_default_level(spdlog::level::critical);
        gr::logging::singleton().set_debug_level(spdlog::level::critical);
    }
}

/// Sets up one device from the scenario, and names the line of whatever it cannot do.
class Setup {
public:
    Setup(multi_usrp& device, const scenario::Scenario& scenario,
          const scenario::NamedDevice& radio)
        : device_(device), scenario_(scenario), radio_(radio) {}

    std::string select_reference() {
        constexpr std::array kSources{"internal", "external", "gpsdo"};
        std::string source = kSources.at(static_cast<std::size_t>(radio_.device->reference()));
        try {
            if (source == "internal") {
                // An N210 selects a fitted GPSDO by itself, and has no internal time source.
                device_.set_clock_source(source);
            } else {
                // In one call, since N3xx and X410 allow only some pairs.
                device_.set_sync_source(source, source);
            }
        } catch (const uhd::exception& error) {
            throw refuse(radio_.key + ".clock",
                         fmt::format("cannot take both clock and time from '{}' ({}); with clock = "
                                     "\"free\" it can run double-sided cr-t and cr-tl",
                                     source, error.what()));
        }
        return source;
    }

    void set_rate() {
        const double rate_hz = scenario_.radio.sample_rate_hz;
        try {
            device_.set_rx_rate(rate_hz);
            // A B2xx would otherwise pick its master clock anew with each streamer, and lose its
            // time.
            if (device_.get_mboard_name().starts_with("B2")) {
                device_.set_master_clock_rate(device_.get_master_clock_rate());
                device_.set_rx_rate(rate_hz);
            }
            device_.set_tx_rate(rate_hz);
        } catch (const uhd::exception& error) {
            throw refuse("radio.sample_rate",
                         fmt::format("cannot run at {:g} MS/s ({})", rate_hz / 1e6, error.what()));
        }
        if (device_.get_tx_rate() != device_.get_rx_rate()) {
            throw refuse(
                "radio.sample_rate",
                fmt::format("gave {:g} MS/s to transmit and {:g} MS/s to receive; choose a "
                            "rate that divides its master clock",
                            device_.get_tx_rate() / 1e6, device_.get_rx_rate() / 1e6));
        }
    }

    void tune() {
        const double wanted_hz = scenario_.center_freq_hz();
        device_.set_rx_freq(uhd::tune_request_t(wanted_hz));
        device_.set_tx_freq(uhd::tune_request_t(wanted_hz));
        constexpr double kSlack_hz = 1e3;
        for (const double tuned_hz : {device_.get_rx_freq(), device_.get_tx_freq()}) {
            if (std::abs(tuned_hz - wanted_hz) > kSlack_hz) {
                throw refuse("radio.center_freq",
                             fmt::format("cannot tune to {:g} MHz; the nearest is {:g} MHz",
                                         wanted_hz / 1e6, tuned_hz / 1e6));
            }
        }
    }

    double gain_db(const char* key, std::optional<double> own_db, std::optional<double> common_db,
                   const uhd::gain_range_t& range) const {
        const double chosen_db =
            own_db.value_or(common_db.value_or((range.start() + range.stop()) / 2));
        if (chosen_db < range.start() || chosen_db > range.stop()) {
            throw refuse((own_db ? radio_.key : "radio") + "." + key,
                         fmt::format("takes '{}' from {:g} to {:g}, not {:g}", key, range.start(),
                                     range.stop(), chosen_db));
        }
        return chosen_db;
    }

    /// `usual` are the full-duplex ports of the older families and of the X410.
    std::string antenna(const char* key, const std::optional<std::string>& wanted,
                        const std::array<std::string, 2>& usual,
                        const std::vector<std::string>& ports) const {
        std::string port = wanted.value_or(contains(ports, usual[0]) ? usual[0] : usual[1]);
        if (!contains(ports, port)) {
            throw refuse(radio_.key + "." + key,
                         fmt::format("has no {} '{}'; {}", key, port, suggestion(port, ports)));
        }
        return port;
    }

private:
    InputError refuse(const std::string& key, const std::string& cause) const {
        return scenario_.origin.error(
            key, fmt::format("the {} of {} {}", device_.get_mboard_name(), radio_.name, cause));
    }

    multi_usrp& device_;
    const scenario::Scenario& scenario_;
    const scenario::NamedDevice& radio_;
};

}  // namespace

struct Usrp::Blocks {
    gr::uhd::usrp_source::sptr source;
    gr::uhd::usrp_sink::sptr sink;
    multi_usrp::sptr device;
    std::vector<std::string> sensors;
    std::shared_ptr<SampleTap> tap;
};

Usrp::Usrp(const scenario::Scenario& scenario, const scenario::NamedDevice& radio,
           const std::string& device_args)
    : name_(radio.name),
      is_virtual_(radio.device->is_virtual()),
      reference_(radio.device->reference()),
      blocks_(std::make_unique<Blocks>()) {
    quieten_libraries();
    try {
        uhd::device_addr_t address(device_args);
        if (scenario.radio.master_clock_hz) {
            address["master_clock_rate"] = fmt::format("{}", *scenario.radio.master_clock_hz);
        }
        const uhd::stream_args_t stream("fc32", "sc16");
        blocks_->source = gr::uhd::usrp_source::make(address, stream, false);
        blocks_->sink = gr::uhd::usrp_sink::make(address, stream, "packet_len");
    } catch (const std::exception& error) {
        throw RadioError(fmt::format(
            "cannot open the radio of {} (\"{}\"): {}\nCheck its cable and power, that no other "
            "program holds it, and what `uhd_find_devices --args \"{}\"` shows.",
            name_, radio.device->args, error.what(), radio.device->args));
    }
    blocks_->device = blocks_->source->get_device();
    multi_usrp& device = *blocks_->device;
    const scenario::Device& wanted = *radio.device;

    Setup setup(device, scenario, radio);
    const std::string reference = setup.select_reference();
    setup.set_rate();
    setup.tune();
    // gr-uhd keeps its own copy of the rate, for tags and for the times within a burst.
    blocks_->source->set_samp_rate(device.get_rx_rate());
    blocks_->sink->set_samp_rate(device.get_tx_rate());
    device.set_tx_gain(setup.gain_db("tx_gain_db", wanted.tx_gain_db, scenario.radio.tx_gain_db,
                                     device.get_tx_gain_range()));
    device.set_rx_gain(setup.gain_db("rx_gain_db", wanted.rx_gain_db, scenario.radio.rx_gain_db,
                                     device.get_rx_gain_range()));
    device.set_tx_antenna(setup.antenna("tx_antenna", wanted.tx_antenna, {"TX/RX", "TX/RX0"},
                                        device.get_tx_antennas()));
    device.set_rx_antenna(
        setup.antenna("rx_antenna", wanted.rx_antenna, {"RX2", "RX1"}, device.get_rx_antennas()));

    blocks_->sensors = device.get_mboard_sensor_names();
    setting_ = {.serial = device.get_usrp_rx_info().get("mboard_serial", ""),
                .model = device.get_mboard_name(),
                .sample_rate_hz = device.get_rx_rate(),
                .master_clock_hz = device.get_master_clock_rate(),
                .center_freq_hz = device.get_rx_freq(),
                .tx_gain_db = device.get_tx_gain(),
                .rx_gain_db = device.get_rx_gain(),
                .reference = reference};
}

Usrp::~Usrp() = default;

void Usrp::add_listener(std::shared_ptr<SampleListener> listener) {
    blocks_->tap =
        gnuradio::make_block_sptr<SampleTap>(std::move(listener), setting_.sample_rate_hz);
}

bool Usrp::await_listener(std::uint64_t samples, std::chrono::seconds patience) const {
    return !blocks_->tap || blocks_->tap->await_samples(samples, patience);
}

void Usrp::connect_source(gr::top_block& graph,
                          const std::shared_ptr<gr::basic_block>& receiver) const {
    // Rides out a pause of a block's thread: 40 ms at 25 MS/s.
    constexpr long kBufferSamples = 1L << 20;
    // A virtual air waits instead, and a buffer that fits the cache is faster.
    constexpr long kVirtualBufferSamples = 1L << 17;
    blocks_->source->set_min_output_buffer(is_virtual_ ? kVirtualBufferSamples : kBufferSamples);
    graph.connect(blocks_->source, 0, receiver, 0);
    if (blocks_->tap) {
        graph.connect(blocks_->source, 0, blocks_->tap, 0);
    }
}

std::shared_ptr<gr::basic_block> Usrp::source() const {
    return blocks_->source;
}

std::shared_ptr<gr::basic_block> Usrp::sink() const {
    return blocks_->sink;
}

void Usrp::start_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS));
}

void Usrp::stop_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS));
}

bool Usrp::reference_locked() const {
    return reference_ == air::ClockKind::free || !contains(blocks_->sensors, "ref_locked") ||
           blocks_->device->get_mboard_sensor("ref_locked").to_bool();
}

bool Usrp::gps_locked() const {
    // Before UHD 4.5 the X410 has it under the second name.
    for (const char* sensor : {"gps_locked", "gps_lock"}) {
        if (contains(blocks_->sensors, sensor)) {
            return blocks_->device->get_mboard_sensor(sensor).to_bool();
        }
    }
    return false;
}

std::int64_t Usrp::gps_time_s() const {
    return std::stoll(blocks_->device->get_mboard_sensor("gps_time").value);
}

Timestamp Usrp::time_last_pps() const {
    const uhd::time_spec_t time = blocks_->device->get_time_last_pps();
    return {time.get_full_secs(), time.get_frac_secs()};
}

void Usrp::set_time_next_pps(const Timestamp& time) {
    blocks_->device->set_time_next_pps(to_uhd(time));
}

void Usrp::set_time_now(const Timestamp& time) {
    blocks_->device->set_time_now(to_uhd(time));
}

}  // namespace securend::controller
