// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/usrp_setup.h"

#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/testbed/radio_error.h"

#include <fmt/core.h>
#include <uhd/exception.hpp>

#include <algorithm>
#include <thread>

namespace securend::controller {
namespace {

using uhd::usrp::multi_usrp;
using Step = RadioFailure::Step;
using namespace std::chrono_literals;

bool contains(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

class Setup {
public:
    Setup(multi_usrp& device, const site::Open& common, const site::RadioRequest& radio)
        : device_(device), common_(common), radio_(radio) {}

    std::string select_reference() {
        std::string source = scenario::source_name(radio_.reference);
        try {
            if (source == "internal") {
                // An N210 selects a fitted GPSDO by itself, and has no internal time source.
                device_.set_clock_source(source);
            } else {
                // Both sources are set in one call, since N3xx and X410 allow only some pairs.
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
        const double rate_hz = common_.receiver.sample_rate_hz;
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
        if (const std::optional<double> nearest_hz = tune_usrp(device_, wanted_hz)) {
            throw refuse("center_freq",
                         fmt::format("cannot tune to {:g} MHz; the nearest is {:g} MHz",
                                     wanted_hz / 1e6, *nearest_hz / 1e6));
        }
        const double reach_hz =
            scenario::farthest_hop_hz(common_.hop_span_hz, device_.get_rx_rate());
        for (const uhd::freq_range_t& range :
             {device_.get_rx_freq_range(), device_.get_tx_freq_range()}) {
            if (reach_hz > 0 &&
                (wanted_hz - reach_hz < range.start() || wanted_hz + reach_hz > range.stop())) {
                throw refuse(
                    "hop_span_hz",
                    fmt::format("tunes from {:g} to {:g} MHz, and the hops go from {:g} to {:g}",
                                range.start() / 1e6, range.stop() / 1e6,
                                (wanted_hz - reach_hz) / 1e6, (wanted_hz + reach_hz) / 1e6));
            }
        }
    }

    /// Tuning returns before the synthesisers have settled.
    void await_synthesisers() const {
        for (int tries = 0; tries < 100; ++tries) {
            if (synthesisers_locked(device_)) {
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
    const site::RadioRequest& radio_;
};

}  // namespace

std::optional<double> tune_usrp(multi_usrp& device, double center_freq_hz) {
    device.set_rx_freq(uhd::tune_request_t(center_freq_hz));
    device.set_tx_freq(uhd::tune_request_t(center_freq_hz));
    for (const double tuned_hz : {device.get_rx_freq(), device.get_tx_freq()}) {
        if (std::abs(tuned_hz - center_freq_hz) > kTuningSlack_hz) {
            return tuned_hz;
        }
    }
    return std::nullopt;
}

bool synthesisers_locked(multi_usrp& device) {
    return (!contains(device.get_rx_sensor_names(), "lo_locked") ||
            device.get_rx_sensor("lo_locked").to_bool()) &&
           (!contains(device.get_tx_sensor_names(), "lo_locked") ||
            device.get_tx_sensor("lo_locked").to_bool());
}

calibration::RadioSetting set_up_usrp(multi_usrp& device, const site::Open& common,
                                      const site::RadioRequest& radio) {
    Setup setup(device, common, radio);
    const std::string reference = setup.select_reference();
    setup.set_rate();
    setup.tune();
    setup.await_synthesisers();
    device.set_tx_gain(setup.gain_db("tx_gain_db", radio.tx_gain_db, device.get_tx_gain_range(),
                                     device.get_tx_gain()));
    device.set_rx_gain(setup.gain_db("rx_gain_db", radio.rx_gain_db, device.get_rx_gain_range(),
                                     device.get_rx_gain()));
    device.set_tx_antenna(setup.antenna("tx_antenna", radio.tx_antenna, {"TX/RX", "TX/RX0"},
                                        device.get_tx_antennas()));
    device.set_rx_antenna(
        setup.antenna("rx_antenna", radio.rx_antenna, {"RX2", "RX1"}, device.get_rx_antennas()));

    if (radio.location_source == scenario::LocationSource::gpsdo &&
        !contains(device.get_mboard_sensor_names(), "gps_gpgga")) {
        throw RadioError::refusal(radio.name, "location_source",
                                  fmt::format("the {} of {} has no GPSDO that reports its place",
                                              device.get_mboard_name(), radio.name));
    }
    return {.serial = device.get_usrp_rx_info().get("mboard_serial", ""),
            .model = device.get_mboard_name(),
            .sample_rate_hz = device.get_rx_rate(),
            .master_clock_hz = device.get_master_clock_rate(),
            .center_freq_hz = device.get_rx_freq(),
            .tx_gain_db = device.get_tx_gain(),
            .rx_gain_db = device.get_rx_gain(),
            .reference = reference};
}

std::string one_line(const std::exception& error) {
    std::string text(trimmed(error.what()));
    std::ranges::replace(text, '\n', ' ');
    const auto both_blank = [](char one, char next) { return one == ' ' && next == ' '; };
    text.erase(std::unique(text.begin(), text.end(), both_blank), text.end());
    return text;
}

}  // namespace securend::controller
