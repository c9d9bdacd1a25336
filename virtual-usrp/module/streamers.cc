// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/models.h"
#include "air/units.h"
#include "module/bridge.h"

#include <uhd/version.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <concepts>
#include <limits>
#include <utility>

namespace securend::virtual_usrp {
namespace {

using air::Sample;
using Status = air::Received::Status;

template <typename Part>
constexpr float kFullScale = 1;
template <std::integral Part>
constexpr float kFullScale<Part> = std::numeric_limits<Part>::max();

/// This describes the host's sample format. The air's is fc32.
struct Format {
    void (*read)(const void* buffer, std::size_t first, std::span<Sample> out);
    void (*write)(std::span<const Sample> in, void* buffer, std::size_t first);
};

template <typename Part>
Format format_of() {
    const auto read = [](const void* buffer, std::size_t first, std::span<Sample> out) {
        const Part* parts = static_cast<const Part*>(buffer) + 2 * first;
        for (Sample& sample : out) {
            sample = Sample(static_cast<float>(parts[0]), static_cast<float>(parts[1])) /
                     kFullScale<Part>;
            parts += 2;
        }
    };
    const auto write = [](std::span<const Sample> in, void* buffer, std::size_t first) {
        Part* parts = static_cast<Part*>(buffer) + 2 * first;
        for (const Sample sample : in) {
            for (const float part : {sample.real(), sample.imag()}) {
                const float rounding = std::is_integral_v<Part> ? std::copysign(0.5F, part) : 0.0F;
                *parts++ = static_cast<Part>(part * kFullScale<Part> + rounding);
            }
        }
    };
    return {read, write};
}

Format host_format(const std::string& name) {
    if (name == "fc32") {
        return format_of<float>();
    }
    if (name == "fc64") {
        return format_of<double>();
    }
    if (name == "sc16") {
        return format_of<std::int16_t>();
    }
    if (name == "sc8") {
        return format_of<std::int8_t>();
    }
    throw uhd::value_error("the CPU format must be fc64, fc32, sc16 or sc8, not \"" + name + "\"");
}

/// Both kinds of streamer hold one of these: an open stream, and its formats.
class Stream {
public:
    Stream(std::shared_ptr<air::RadioPort> port, air::Direction direction,
           const uhd::stream_args_t& args, std::size_t default_packet_samples)
        : port_(std::move(port)),
          direction_(direction),
          format_(host_format(args.cpu_format)),
          packet_samples_(args.args.cast<std::size_t>("spp", default_packet_samples)) {
        if (args.channels.size() > 1 || (!args.channels.empty() && args.channels[0] != 0)) {
            throw uhd::value_error("a virtual USRP has one channel, number 0");
        }
        packet_samples_ = std::clamp<std::size_t>(packet_samples_, 1, default_packet_samples);
        if (args.otw_format == "sc8" || args.otw_format == "sc12") {
            wire_peak_ = args.args.cast<float>("peak", 1.0F);
            wire_steps_ = args.otw_format == "sc8" ? 127.0F : 2047.0F;
        } else if (!args.otw_format.empty() && args.otw_format != "sc16") {
            throw uhd::value_error("the wire format must be sc16, sc12 or sc8, not \"" +
                                   args.otw_format + "\"");
        }
        if (!air::within(wire_peak_, 1e-6, 1)) {
            throw uhd::value_error("peak must be 1e-6 to 1");
        }
        is_native_ = args.cpu_format == "fc32" && wire_steps_ == 0;
        port_->open_stream(direction_);
    }

    Stream(const Stream&) = delete;
    Stream& operator=(const Stream&) = delete;
    ~Stream() { port_->close_stream(direction_); }

    air::RadioPort& port() const { return *port_; }
    std::size_t packet_samples() const { return packet_samples_; }

    air::Received receive(void* buffer, std::size_t first, std::size_t count, double timeout_s) {
        if (is_native_) {
            return port_->receive({static_cast<Sample*>(buffer) + first, count}, timeout_s);
        }
        scratch_.resize(std::min(count, kScratchSamples));
        const air::Received received = port_->receive(scratch_, timeout_s);
        const std::span samples(scratch_.data(), received.samples);
        narrow(samples);
        format_.write(samples, buffer, first);
        return received;
    }

    /// Gives some of the host's `count` samples from `first` on, in the air's format.
    std::span<const Sample> read(const void* buffer, std::size_t first, std::size_t count) {
        if (count == 0) {
            return {};
        }
        if (is_native_) {
            return {static_cast<const Sample*>(buffer) + first, count};
        }
        scratch_.resize(std::min(count, kScratchSamples));
        format_.read(buffer, first, scratch_);
        narrow(scratch_);
        return scratch_;
    }

private:
    static constexpr std::size_t kScratchSamples = 1 << 16;

    /// Loses what a wire format of fewer than 16 bits loses.
    void narrow(std::span<Sample> samples) const {
        const auto round = [&](float part) {
            return std::rint(std::clamp(part / wire_peak_, -1.0F, 1.0F) * wire_steps_) *
                   wire_peak_ / wire_steps_;
        };
        for (Sample& sample : wire_steps_ > 0 ? samples : std::span<Sample>()) {
            sample = {round(sample.real()), round(sample.imag())};
        }
    }

    std::shared_ptr<air::RadioPort> port_;
    air::Direction direction_;
    Format format_;
    std::size_t packet_samples_;
    float wire_peak_ = 1.0F;
    float wire_steps_ = 0.0F;
    bool is_native_ = false;
    std::vector<Sample> scratch_;
};

uhd::rx_metadata_t::error_code_t error_code(Status status) {
    switch (status) {
        case Status::timeout:
            return uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        case Status::overflow:
            return uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        case Status::late_command:
            return uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
        case Status::broken_chain:
            return uhd::rx_metadata_t::ERROR_CODE_BROKEN_CHAIN;
        case Status::ok:
        case Status::unplugged:
            break;
    }
    return uhd::rx_metadata_t::ERROR_CODE_NONE;
}

void require_plugged(const Unplugged& unplugged) {
    if (*unplugged) {
        throw uhd::usb_error(-4, "usb submit failed: LIBUSB_ERROR_NO_DEVICE");
    }
}

class RxStreamer final : public uhd::rx_streamer {
public:
    RxStreamer(const std::shared_ptr<air::RadioPort>& port, const uhd::stream_args_t& args,
               std::size_t packet_samples, Unplugged unplugged)
        : stream_(port, air::Direction::rx, args, packet_samples),
          unplugged_(std::move(unplugged)) {}

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return stream_.packet_samples(); }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override {
        require_plugged(unplugged_);
        issue(stream_.port(), command);
    }

    std::size_t recv(const buffs_type& buffers, const std::size_t room,
                     uhd::rx_metadata_t& metadata, const double timeout_s,
                     const bool one_packet) override {
        metadata.reset();
        if (room == 0) {
            return 0;
        }
        const std::size_t wanted = one_packet ? std::min(room, stream_.packet_samples()) : room;
        air::Received part = held_error_ ? *std::exchange(held_error_, std::nullopt)
                                         : stream_.receive(buffers[0], 0, wanted, timeout_s);
        if (part.status == Status::unplugged) {
            *unplugged_ = true;
            throw uhd::io_error("usb rx transfer status: LIBUSB_TRANSFER_NO_DEVICE");
        }
        metadata.error_code = error_code(part.status);
        metadata.has_time_spec = part.status != Status::timeout;
        metadata.time_spec = to_uhd(part.time);
        metadata.start_of_burst = part.starts_burst;
        std::size_t count = part.samples;
        while (!one_packet && part.status == Status::ok && !part.ends_burst && count < wanted) {
            part = stream_.receive(buffers[0], count, wanted - count, timeout_s);
            count += part.samples;
            if (part.status != Status::ok && part.status != Status::timeout) {
                held_error_ = part;
            }
        }
        metadata.end_of_burst = part.status == Status::ok && part.ends_burst;
        return count;
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                           const std::size_t /*port*/) override {
        throw uhd::not_implemented_error("a virtual USRP takes no RFNoC actions");
    }
#endif

private:
    Stream stream_;
    Unplugged unplugged_;
    /// This holds an error that came after good samples, and so belongs to the next call.
    std::optional<air::Received> held_error_;
};

class TxStreamer final : public uhd::tx_streamer {
public:
    TxStreamer(std::shared_ptr<air::RadioPort> port, const uhd::stream_args_t& args,
               Unplugged unplugged)
        : stream_(std::move(port), air::Direction::tx, args, air::kPacketSamples),
          unplugged_(std::move(unplugged)) {
        report_port_ = &stream_.port();
    }

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return stream_.packet_samples(); }

    std::size_t send(const buffs_type& buffers, const std::size_t count,
                     const uhd::tx_metadata_t& metadata, const double timeout_s) override {
        require_plugged(unplugged_);
        std::size_t sent = 0;
        do {
            std::optional<air::DeviceTime> time;
            if (metadata.has_time_spec) {
                const double offset_s = sent == 0 ? 0
                                                  : static_cast<double>(sent) /
                                                        stream_.port().get(air::Setting::tx_rate);
                time = to_air(metadata.time_spec + offset_s);
            }
            const auto part = stream_.read(count > 0 ? buffers[0] : nullptr, sent, count - sent);
            const bool ends_burst = metadata.end_of_burst && sent + part.size() == count;
            const std::size_t taken =
                translated([&] { return stream_.port().send(part, time, ends_burst, timeout_s); });
            if (taken == 0) {
                break;
            }
            sent += taken;
        } while (sent < count);
        return sent;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout_s) override {
        return receive_report(*report_port_, metadata, timeout_s);
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                            const std::size_t /*port*/) override {
        throw uhd::not_implemented_error("a virtual USRP takes no RFNoC actions");
    }
#endif

private:
    Stream stream_;
    Unplugged unplugged_;
    /// The pointer is atomic, because gr-uhd hands the new streamer to its report thread without a
    /// lock.
    std::atomic<air::RadioPort*> report_port_;
};

}  // namespace

void issue(air::RadioPort& port, const uhd::stream_cmd_t& command) {
    using Mode = air::StreamCommand::Mode;
    // The FPGA counts samples in 48 bits.
    air::StreamCommand plain{.samples =
                                 static_cast<std::int64_t>(command.num_samps % (1ULL << 48))};
    switch (command.stream_mode) {
        case uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS:
            plain.mode = Mode::start;
            break;
        case uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS:
            plain.mode = Mode::stop;
            break;
        case uhd::stream_cmd_t::STREAM_MODE_NUM_SAMPS_AND_DONE:
            plain.mode = Mode::count_and_done;
            break;
        case uhd::stream_cmd_t::STREAM_MODE_NUM_SAMPS_AND_MORE:
            plain.mode = Mode::count_and_more;
            break;
    }
    if (!command.stream_now) {
        plain.time = to_air(command.time_spec);
    }
    translated([&] { port.command(plain); });
}

bool receive_report(air::RadioPort& port, uhd::async_metadata_t& metadata, double timeout_s) {
    const std::optional<air::Report> report = port.next_report(timeout_s);
    if (!report) {
        return false;
    }
    metadata = {};
    metadata.has_time_spec = report->kind != air::Report::Kind::heartbeat;
    metadata.time_spec = to_uhd(report->time);
    switch (report->kind) {
        case air::Report::Kind::burst_ack:
            metadata.event_code = uhd::async_metadata_t::EVENT_CODE_BURST_ACK;
            break;
        case air::Report::Kind::underflow:
            metadata.event_code = uhd::async_metadata_t::EVENT_CODE_UNDERFLOW;
            break;
        case air::Report::Kind::time_error:
            metadata.event_code = uhd::async_metadata_t::EVENT_CODE_TIME_ERROR;
            break;
        case air::Report::Kind::heartbeat:
            metadata.event_code = uhd::async_metadata_t::EVENT_CODE_USER_PAYLOAD;
            break;
    }
    return true;
}

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<air::RadioPort>& port,
                                        const uhd::stream_args_t& args, std::size_t packet_samples,
                                        Unplugged unplugged) {
    return std::make_shared<RxStreamer>(port, args, packet_samples, std::move(unplugged));
}

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<air::RadioPort>& port,
                                        const uhd::stream_args_t& args, Unplugged unplugged) {
    return std::make_shared<TxStreamer>(port, args, std::move(unplugged));
}

}  // namespace securend::virtual_usrp
