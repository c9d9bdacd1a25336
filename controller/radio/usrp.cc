// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/radio/usrp.h"

#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/radio/sample_tap.h"

#include <fmt/core.h>
#include <gnuradio/logger.h>
#include <gnuradio/top_block.h>
#include <gnuradio/uhd/usrp_sink.h>
#include <gnuradio/uhd/usrp_source.h>
#include <pwd.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <thread>

namespace securend::controller {
namespace {

using uhd::usrp::multi_usrp;
using Step = RadioFailure::Step;
using namespace std::chrono_literals;

bool contains(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

uhd::time_spec_t to_uhd(const Timestamp& time) {
    return {time.seconds(), time.fraction_s()};
}

Timestamp from_uhd(const uhd::time_spec_t& time) {
    return {time.get_full_secs(), time.get_frac_secs()};
}

/// UHD's messages run over several lines.
std::string one_line(const std::exception& error) {
    std::string text(trimmed(error.what()));
    std::ranges::replace(text, '\n', ' ');
    const auto both_blank = [](char one, char next) { return one == ' ' && next == ' '; };
    text.erase(std::unique(text.begin(), text.end(), both_blank), text.end());
    return text;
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

/// Faults are counted and named by the nodes, so the libraries' own chatter only hides the results.
/// UHD greets as its log starts, so its level is set before main, while there is only one thread.
// NOLINTBEGIN(concurrency-mt-unsafe)
const bool kQuiet = std::getenv("UHD_LOG_CONSOLE_LEVEL") == nullptr &&
                    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", 0) == 0;

/// UHD opens no radio without $HOME, which a service may lack, and GNU Radio must be able to write
/// there. It becomes the user's own folder, or else one that lasts as long as the program.
class Home {
public:
    Home() {
        if (std::getenv("HOME") != nullptr) {
            return;
        }
        const passwd* user = getpwuid(geteuid());
        std::string pattern = "/tmp/securend-home-XXXXXX";
        if (user != nullptr && access(user->pw_dir, W_OK) == 0) {
            setenv("HOME", user->pw_dir, 0);
        } else if (mkdtemp(pattern.data()) != nullptr) {
            temporary_ = pattern;
            setenv("HOME", pattern.c_str(), 0);
        }
    }
    ~Home() {
        std::error_code ignored;
        std::filesystem::remove_all(temporary_, ignored);
    }

private:
    std::filesystem::path temporary_;
};
const Home kHome;
// NOLINTEND(concurrency-mt-unsafe)

void quieten_gnu_radio() {
    // It would log to standard output, in among the results.
    std::static_pointer_cast<spdlog::sinks::dist_sink_mt>(
        gr::logging::singleton().default_backend())
        ->set_sinks({std::make_shared<spdlog::sinks::stderr_color_sink_st>()});
    if (kQuiet) {
        gr::logging::singleton().set_default_level(spdlog::level::critical);
        gr::logging::singleton().set_debug_level(spdlog::level::critical);
    }
}

/// Sets up one device as ordered, and names the key of whatever it cannot do.
class Setup {
public:
    Setup(multi_usrp& device, const site::Open& common, const site::RadioOrder& radio)
        : device_(device), common_(common), radio_(radio) {}

    std::string select_reference() {
        constexpr std::array kSources{"internal", "external", "gpsdo"};
        std::string source = kSources.at(static_cast<std::size_t>(radio_.reference));
        try {
            if (source == "internal") {
                // An N210 selects a fitted GPSDO by itself, and has no internal time source.
                device_.set_clock_source(source);
            } else {
                // In one call, since N3xx and X410 allow only some pairs.
                device_.set_sync_source(source, source);
            }
        } catch (const uhd::runtime_error& error) {
            // An X3x0, N3xx or X410 waits for the lock in this call, and throws without one.
            throw RadioError({radio_.name, Step::lock,
                              fmt::format("the radio of {} does not lock to its {} reference ({})",
                                          radio_.name, source, one_line(error)),
                              "check the 10 MHz cable and its level, or that a GPSDO is fitted"});
        } catch (const uhd::exception& error) {
            throw refuse("clock",
                         fmt::format("cannot take both clock and time from '{}' ({}); with clock = "
                                     "\"free\" it can run double-sided cr-t and cr-tl",
                                     source, one_line(error)),
                         Step::lock);
        }
        return source;
    }

    void set_rate() {
        const double rate_hz = common_.sample_rate_hz;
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
            throw refuse("sample_rate",
                         fmt::format("cannot run at {:g} MS/s ({})", rate_hz / 1e6, error.what()));
        }
        // An N210 ignores the argument. A B2xx comes within a hertz of it.
        if (const auto& wanted_hz = common_.master_clock_hz;
            wanted_hz && std::abs(device_.get_master_clock_rate() - *wanted_hz) > 10.0) {
            throw refuse("master_clock_rate",
                         fmt::format("has a master clock of {:g} MHz, not {:g}",
                                     device_.get_master_clock_rate() / 1e6, *wanted_hz / 1e6));
        }
        if (std::abs(device_.get_tx_rate() / device_.get_rx_rate() - 1.0) > 1e-12) {
            throw refuse(
                "sample_rate",
                fmt::format("gave {:g} MS/s to transmit and {:g} MS/s to receive; choose a "
                            "rate that divides its master clock",
                            device_.get_tx_rate() / 1e6, device_.get_rx_rate() / 1e6));
        }
    }

    void tune() {
        const double wanted_hz = common_.center_freq_hz;
        device_.set_rx_freq(uhd::tune_request_t(wanted_hz));
        device_.set_tx_freq(uhd::tune_request_t(wanted_hz));
        constexpr double kSlack_hz = 1e3;
        for (const double tuned_hz : {device_.get_rx_freq(), device_.get_tx_freq()}) {
            if (std::abs(tuned_hz - wanted_hz) > kSlack_hz) {
                throw refuse("center_freq",
                             fmt::format("cannot tune to {:g} MHz; the nearest is {:g} MHz",
                                         wanted_hz / 1e6, tuned_hz / 1e6));
            }
        }
    }

    /// Tuning returns before the synthesisers have settled.
    void await_synthesisers() const {
        const bool has_rx = contains(device_.get_rx_sensor_names(), "lo_locked");
        const bool has_tx = contains(device_.get_tx_sensor_names(), "lo_locked");
        for (int tries = 0; tries < 100; ++tries) {
            if ((!has_rx || device_.get_rx_sensor("lo_locked").to_bool()) &&
                (!has_tx || device_.get_tx_sensor("lo_locked").to_bool())) {
                return;
            }
            std::this_thread::sleep_for(10ms);
        }
        throw RadioError({radio_.name, Step::device,
                          fmt::format("the synthesisers of {} do not lock", radio_.name),
                          "check its reference and its daughterboard, or try another center_freq"});
    }

    double gain_db(const char* key, std::optional<double> wanted_db, const uhd::gain_range_t& range,
                   double initial_db) const {
        // A virtual radio powers on with gains that reach 30 m, and a real one with none.
        const double usual_db = common_.seed ? initial_db : (range.start() + range.stop()) / 2;
        const double chosen_db = wanted_db.value_or(usual_db);
        if (chosen_db < range.start() || chosen_db > range.stop()) {
            throw refuse(key, fmt::format("takes '{}' from {:g} to {:g}, not {:g}", key,
                                          range.start(), range.stop(), chosen_db));
        }
        return chosen_db;
    }

    /// `usual` are the full-duplex ports of the older families and of the X410.
    std::string antenna(const char* key, const std::optional<std::string>& wanted,
                        const std::array<std::string, 2>& usual,
                        const std::vector<std::string>& ports) const {
        std::string port = wanted.value_or(contains(ports, usual[0]) ? usual[0] : usual[1]);
        if (!contains(ports, port)) {
            throw refuse(key,
                         fmt::format("has no {} '{}'; {}", key, port, suggestion(port, ports)));
        }
        return port;
    }

private:
    RadioError refuse(const std::string& key, const std::string& cause,
                      Step step = Step::device) const {
        return RadioError::refusal(
            radio_.name, key,
            fmt::format("the {} of {} {}", device_.get_mboard_name(), radio_.name, cause), step);
    }

    multi_usrp& device_;
    const site::Open& common_;
    const site::RadioOrder& radio_;
};

}  // namespace

struct Usrp::Blocks {
    /// It outlives the sink, whose thread would abort the program on reporting to a dead block.
    gr::basic_block_sptr report_reader;
    gr::uhd::usrp_source::sptr source;
    gr::uhd::usrp_sink::sptr sink;
    multi_usrp::sptr device;
    std::vector<std::string> sensors;
    std::shared_ptr<SampleTap> tap;
};

Usrp::Usrp(const site::Open& common, const site::RadioOrder& radio, const std::string& device_args)
    : name_(radio.name),
      is_paced_(common.seed.has_value()),
      reference_(radio.reference),
      blocks_(std::make_unique<Blocks>()) {
    quieten_gnu_radio();
    try {
        uhd::device_addr_t address(device_args);
        if (address.get("type", "") == "virtual") {
            air::load_uhd_module();
        }
        if (common.master_clock_hz) {
            address["master_clock_rate"] = fmt::format("{}", *common.master_clock_hz);
        }
        const uhd::stream_args_t stream("fc32", "sc16");
        blocks_->source = gr::uhd::usrp_source::make(address, stream, false);
        blocks_->sink = gr::uhd::usrp_sink::make(address, stream, "packet_len");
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
    blocks_->device = blocks_->source->get_device();
    asking(name_, [&] { set_up(common, radio); });
}

void Usrp::set_up(const site::Open& common, const site::RadioOrder& radio) {
    multi_usrp& device = *blocks_->device;
    Setup setup(device, common, radio);
    const std::string reference = setup.select_reference();
    setup.set_rate();
    setup.tune();
    setup.await_synthesisers();
    // gr-uhd keeps its own copy of the rate, for tags and for the times within a burst.
    blocks_->source->set_samp_rate(device.get_rx_rate());
    blocks_->sink->set_samp_rate(device.get_tx_rate());
    device.set_tx_gain(setup.gain_db("tx_gain_db", radio.tx_gain_db, device.get_tx_gain_range(),
                                     device.get_tx_gain()));
    device.set_rx_gain(setup.gain_db("rx_gain_db", radio.rx_gain_db, device.get_rx_gain_range(),
                                     device.get_rx_gain()));
    device.set_tx_antenna(setup.antenna("tx_antenna", radio.tx_antenna, {"TX/RX", "TX/RX0"},
                                        device.get_tx_antennas()));
    device.set_rx_antenna(
        setup.antenna("rx_antenna", radio.rx_antenna, {"RX2", "RX1"}, device.get_rx_antennas()));

    blocks_->sensors = device.get_mboard_sensor_names();
    if (radio.location_source == scenario::LocationSource::gpsdo &&
        !contains(blocks_->sensors, "gps_gpgga")) {
        throw RadioError::refusal(name_, "location_source",
                                  fmt::format("the {} of {} has no GPSDO that reports its place",
                                              device.get_mboard_name(), name_));
    }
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

void Usrp::start_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS));
}

void Usrp::stop_stream() {
    blocks_->source->issue_stream_cmd(
        uhd::stream_cmd_t(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS));
    // They would otherwise pass for the start of the next stream, and take its time tag.
    if (!is_paced_) {
        std::this_thread::sleep_for(100ms);
    }
}

bool Usrp::reference_locked() const {
    return reference_ == air::ClockKind::free || !contains(blocks_->sensors, "ref_locked") ||
           asking(name_,
                  [&] { return blocks_->device->get_mboard_sensor("ref_locked").to_bool(); });
}

bool Usrp::gps_locked() const {
    // Before UHD 4.5 the X410 has it under the second name.
    for (const char* sensor : {"gps_locked", "gps_lock"}) {
        if (contains(blocks_->sensors, sensor)) {
            return asking(name_, [&] {
                try {
                    return blocks_->device->get_mboard_sensor(sensor).to_bool();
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
        asking(name_, [&] { return blocks_->device->get_mboard_sensor("gps_time").value; }));
}

std::optional<std::string> Usrp::gps_sentence() const {
    if (!contains(blocks_->sensors, "gps_gpgga")) {
        return std::nullopt;
    }
    return asking(name_, [&] { return blocks_->device->get_mboard_sensor("gps_gpgga").value; });
}

Timestamp Usrp::time_now() const {
    return from_uhd(asking(name_, [&] { return blocks_->device->get_time_now(); }));
}

Timestamp Usrp::time_last_pps() const {
    return from_uhd(asking(name_, [&] { return blocks_->device->get_time_last_pps(); }));
}

void Usrp::set_time_next_pps(const Timestamp& time) {
    asking(name_, [&] { blocks_->device->set_time_next_pps(to_uhd(time)); });
}

void Usrp::set_time_now(const Timestamp& time) {
    asking(name_, [&] { blocks_->device->set_time_now(to_uhd(time)); });
}

}  // namespace securend::controller
