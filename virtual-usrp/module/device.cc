// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/models.h"
#include "air/units.h"
#include "module/bridge.h"
#include "module/nmea.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/log.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>
#include <mutex>

namespace securend::virtual_usrp {
namespace {

using air::Setting;
using Names = std::vector<std::string>;

uhd::meta_range_t to_uhd(const air::Range& range) {
    return {range.low, range.high, range.step};
}

using virtual_usrp::to_uhd;

/// These are the names and settings of one direction.
struct ChainProperties {
    std::string prefix;
    const air::ChainModel& chain;
    Setting rate;
    Setting frequency;
    Setting gain;
    /// The digital mixer's frequency adds to the synthesiser's with this sign.
    double mixer_sign;
};

/// Presents a RadioPort as the property tree that uhd::usrp::multi_usrp expects.
class Device final : public uhd::device {
public:
    Device(std::shared_ptr<air::RadioPort> port, const uhd::device_addr_t& args)
        : port_(std::move(port)), info_(port_->info()), model_(air::find_model(info_.model)) {
        if (!info_.whereabouts.empty()) {
            UHD_LOG_INFO("VIRTUAL", info_.whereabouts);
        }
        _type = uhd::device::USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        board_ = _tree->subtree("/mboards/0");
        add_identity();
        add_time();
        add_source("clock_source", air::Source::clock, info_.clock_sources);
        add_source("time_source", air::Source::time, info_.time_sources);
        add_sensors();
        add_side({"rx", model_.rx, Setting::rx_rate, Setting::rx_frequency, Setting::rx_gain, -1});
        add_side({"tx", model_.tx, Setting::tx_rate, Setting::tx_frequency, Setting::tx_gain, +1});
        board_->create<uhd::stream_cmd_t>("rx_dsps/0/stream_cmd")
            .add_coerced_subscriber([this](const auto& command) { issue(*port_, command); });

        if (args.has_key("recv_frame_size")) {
            // As on a real link, a packet has a header of 16 bytes, and 4 bytes for each sample.
            const auto bytes = args.cast<double>("recv_frame_size", 0);
            if (!air::within(bytes, 20, 4e6)) {
                throw uhd::value_error("recv_frame_size must be 20 to 4e6 bytes");
            }
            info_.rx_packet_samples = static_cast<std::size_t>((bytes - 16) / 4);
        }
        if (args.has_key("master_clock_rate")) {
            set(Setting::master_clock, args.cast<double>("master_clock_rate", 0));
        }
        for (const std::string source : {"clock_source", "time_source"}) {
            if (args.has_key(source)) {
                board_->access<std::string>(source + "/value").set(args[source]);
            }
        }
    }

    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;

    ~Device() override {
        // UHD's driver lets an exception escape from a destructor of an unplugged B205mini.
        if (*unplugged_ && model_.name == "b205mini") {
            port_.reset();
            std::terminate();
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override {
        return make_rx_streamer(port_, args, info_.rx_packet_samples, unplugged_);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override {
        return make_tx_streamer(port_, args, unplugged_);
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout_s) override {
        return receive_report(*port_, metadata, timeout_s);
    }

private:
    template <typename Value, typename Read>
    uhd::property<Value>& publish(const std::string& path, Read read) {
        return board_->create<Value>(path).set_publisher([read] { return translated(read); });
    }

    void set(Setting setting, double value) {
        const std::lock_guard lock(mutex_);
        translated([&] { port_->set(setting, value, command_time_); });
    }

    void add_setting(const std::string& path, Setting setting) {
        publish<double>(path, [this, setting] {
            return port_->get(setting);
        }).add_coerced_subscriber([this, setting](double value) { set(setting, value); });
    }

    void add_identity() {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = info_.serial;
        eeprom["name"] = info_.name;
        eeprom["product"] = model_.product;
        board_->create<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
        board_->create<std::string>("name").set(model_.product);
        board_->create<double>("link_max_rate").set(model_.transport_bytes_per_s);
        add_setting("tick_rate", Setting::master_clock);
        if (model_.family == air::Family::b2xx) {
            board_->create<uhd::meta_range_t>("tick_rate/range")
                .set(to_uhd(air::kB2xxMasterClock_hz));
        }
    }

    void add_time() {
        const auto setter = [this](bool at_next_pps) {
            return [this, at_next_pps](const uhd::time_spec_t& time) {
                translated([&] { port_->set_time(to_air(time), at_next_pps); });
            };
        };
        const auto now = [this] { return to_uhd(port_->clock_status().now); };
        const auto last_pps = [this] { return to_uhd(port_->clock_status().last_pps); };
        publish<uhd::time_spec_t>("time/now", now).add_coerced_subscriber(setter(false));
        publish<uhd::time_spec_t>("time/pps", last_pps).add_coerced_subscriber(setter(true));
        board_->create<uhd::time_spec_t>("time/cmd")
            .add_coerced_subscriber([this](const uhd::time_spec_t& time) {
                const std::lock_guard lock(mutex_);
                command_time_ = time == 0.0 ? std::nullopt : std::optional(to_air(time));
            })
            .set(0.0);
    }

    void add_source(const std::string& path, air::Source source, const Names& options) {
        board_->create<Names>(path + "/options").set(options);
        board_->create<bool>(path + "/output").set(false);
        publish<std::string>(path + "/value", [this, source] {
            return port_->selected(source);
        }).add_coerced_subscriber([this, source](const std::string& name) {
            translated([&] { port_->select(source, name); });
        });
    }

    void add_sensors() {
        using Sensor = uhd::sensor_value_t;
        publish<Sensor>("sensors/ref_locked", [this] {
            return Sensor("Ref", port_->clock_status().ref_locked, "locked", "unlocked");
        });
        if (!info_.has_gpsdo) {
            return;
        }
        publish<Sensor>("sensors/" + model_.gps_lock_sensor, [this] {
            return Sensor("GPS lock status", port_->gps(false).has_fix, "locked", "unlocked");
        });
        publish<Sensor>("sensors/gps_time", [this] {
            Sensor sensor("GPS epoch time", 0, "seconds");
            sensor.value = std::to_string(port_->gps(true).time_s);
            return sensor;
        });
        publish<Sensor>("sensors/gps_gpgga",
                        [this] { return Sensor("GPS_GPGGA", gpgga(port_->gps(false)), ""); });
        publish<Sensor>("sensors/gps_gprmc",
                        [this] { return Sensor("GPS_GPRMC", gprmc(port_->gps(false)), ""); });
    }

    void add_side(const ChainProperties& side) {
        const std::string slot = model_.family == air::Family::b2xx ? "A" : "0";
        const std::string frontend = "dboards/A/" + side.prefix + "_frontends/" + slot + "/";
        const std::string dsp = side.prefix + "_dsps/0/";
        const uhd::usrp::subdev_spec_t only("A:" + slot);
        board_->create<uhd::usrp::subdev_spec_t>(side.prefix + "_subdev_spec")
            .set_coercer([only](const uhd::usrp::subdev_spec_t& spec) {
                if (!spec.empty() && spec.to_string() != only.to_string() &&
                    spec.to_string() != "A:") {
                    throw uhd::value_error("a virtual USRP has one channel, " + only.to_string());
                }
                return uhd::usrp::subdev_spec_t(only);
            })
            .set(only);
        board_->create<std::string>(side.prefix + "_codecs/A/name").set("Virtual converter");
        uhd::usrp::dboard_eeprom_t eeprom;
        // No real board has this number, and the default one means that the slot is empty.
        eeprom.id = uhd::usrp::dboard_id_t::from_uint16(0x7fff);
        eeprom.serial = info_.serial;
        board_->create<uhd::usrp::dboard_eeprom_t>("dboards/A/" + side.prefix + "_eeprom")
            .set(eeprom);
        board_->create<int>(side.prefix + "_codecs/A/gains");

        add_setting(dsp + "rate/value", side.rate);
        publish<uhd::meta_range_t>(dsp + "rate/range", [this] { return sample_rates(); });
        add_tuning(side, frontend, dsp);
        add_antenna(side.chain, frontend);

        board_->create<std::string>(frontend + "name").set("Virtual " + model_.daughterboard);
        board_->create<std::string>(frontend + "connection").set("IQ");
        board_->create<uhd::meta_range_t>(frontend + "gains/PGA/range")
            .set(to_uhd(side.chain.gain_db));
        add_setting(frontend + "gains/PGA/value", side.gain);
        board_->create<uhd::meta_range_t>(frontend + "bandwidth/range")
            .set(to_uhd(model_.bandwidth_hz));
        board_->create<double>(frontend + "bandwidth/value")
            .set_coercer([this](double width_hz) { return model_.bandwidth_hz.coerce(width_hz); })
            .set(model_.bandwidth_hz.high);
        publish<uhd::sensor_value_t>(frontend + "sensors/lo_locked", [this,
                                                                      setting = side.frequency] {
            const air::ClockStatus status = port_->clock_status();
            return uhd::sensor_value_t(
                "LO", setting == Setting::rx_frequency ? status.rx_lo_locked : status.tx_lo_locked,
                "locked", "unlocked");
        });

        // Corrections are taken and change nothing: the air's impairments are what they leave.
        const std::string corrections = side.prefix + "_frontends/A/";
        for (const std::string name : {"dc_offset", "iq_balance"}) {
            board_->create<std::complex<double>>(corrections + name + "/value").set({});
            board_->create<bool>(frontend + name + "/enable").set(true);
        }
    }

    uhd::meta_range_t sample_rates() {
        const double clock_hz = port_->get(Setting::master_clock);
        uhd::meta_range_t rates;
        for (const std::int64_t divisor : air::divisors(model_, std::llround(clock_hz))) {
            rates.emplace_back(clock_hz / static_cast<double>(divisor));
        }
        std::ranges::reverse(rates);
        return rates;
    }

    void add_tuning(const ChainProperties& side, const std::string& frontend,
                    const std::string& dsp) {
        const auto mixer_range = [this] {
            const double reach_hz = port_->get(Setting::master_clock) / 2;
            return uhd::meta_range_t(-reach_hz, reach_hz);
        };
        publish<uhd::meta_range_t>(dsp + "freq/range", mixer_range);
        board_->create<uhd::meta_range_t>(frontend + "freq/range").set(to_uhd(model_.frequency_hz));
        auto& mixer = board_->create<double>(dsp + "freq/value")
                          .set_coercer([=](double hz) { return mixer_range().clip(hz); })
                          .set(0.0);
        auto& synthesiser =
            board_->create<double>(frontend + "freq/value")
                .set_coercer([this](double hz) { return model_.frequency_hz.coerce(hz); })
                .set(port_->get(side.frequency));
        const auto retune = [this, &mixer, &synthesiser, setting = side.frequency,
                             sign = side.mixer_sign](double) {
            set(setting, synthesiser.get() + sign * mixer.get());
        };
        mixer.add_coerced_subscriber(retune);
        synthesiser.add_coerced_subscriber(retune);
    }

    void add_antenna(const air::ChainModel& chain, const std::string& frontend) {
        board_->create<Names>(frontend + "antenna/options").set(chain.antennas);
        board_->create<std::string>(frontend + "antenna/value")
            .set_coercer([&chain](const std::string& name) {
                // The X410 also answers to the older models' names.
                const std::string renamed = name == "TX/RX" ? "TX/RX0"
                                            : name == "RX2" ? "RX1"
                                                            : name;
                for (const std::string& antenna : chain.antennas) {
                    if (antenna == name || antenna == renamed) {
                        return antenna;
                    }
                }
                throw uhd::value_error("there is no antenna \"" + name + "\"; the choices are " +
                                       air::listed(chain.antennas));
            })
            .set(chain.initial_antenna);
    }

    std::shared_ptr<air::RadioPort> port_;
    Unplugged unplugged_ = std::make_shared<std::atomic<bool>>(false);
    air::RadioInfo info_;
    const air::Model& model_;
    uhd::property_tree::sptr board_;
    std::mutex mutex_;
    std::optional<air::DeviceTime> command_time_;
};

air::Arguments to_arguments(const uhd::device_addr_t& address) {
    air::Arguments arguments;
    for (const std::string& key : address.keys()) {
        arguments[key] = address[key];
    }
    return arguments;
}

uhd::device_addrs_t find(const uhd::device_addr_t& hint) {
    uhd::device_addrs_t found;
    for (const air::Arguments& address : air::find_radios(to_arguments(hint))) {
        found.emplace_back(address);
    }
    return found;
}

uhd::device::sptr make(const uhd::device_addr_t& address) {
    return translated(
        [&] { return std::make_shared<Device>(air::open_radio(to_arguments(address)), address); });
}

UHD_STATIC_BLOCK(register_virtual_usrp) {
    if (air::claim_device_type()) {
        uhd::device::register_device(&find, &make, uhd::device::USRP);
    }
}

}  // namespace
}  // namespace securend::virtual_usrp
