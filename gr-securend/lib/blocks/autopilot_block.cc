// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/autopilot_block.h"

#include "blocks/messages.h"
#include "blocks/receiver_blocks.h"
#include "blocks/symbol.h"

#include <gnuradio/io_signature.h>

#include <chrono>
#include <cmath>
#include <utility>

namespace gr::securend {
namespace {

namespace protocol = ::securend::protocol;
using ::securend::Timestamp;

/// A stream's first stamps show whether it is sound. Nothing has been measured by then, so a gap
/// among them is no fault.
constexpr double kSettling_s = 0.05;
/// gr-uhd hands on a report up to 100 ms late.
constexpr double kLongestReportDelay_s = 0.3;
constexpr double kRadioCheckInterval_s = 0.1;

bool uses_beacons(const protocol::Policy& policy) {
    return policy.kind->exchange == protocol::Exchange::beacon;
}

Timestamp host_time() {
    const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
    return {std::chrono::duration_cast<std::chrono::seconds>(since_1970).count(), 0.0};
}

std::string interval_text(double interval_s) {
    const double size_s = std::abs(interval_s);
    if (size_s < 1e-3) {
        return fmt::format("{:.3g} µs", size_s * 1e6);
    }
    return size_s < 1.0 ? fmt::format("{:.3g} ms", size_s * 1e3) : fmt::format("{:.1f} s", size_s);
}

/// One beacon cannot tell a path from an offset between the clocks, so both are named.
std::string clock_remark(const protocol::Decision& decision, const protocol::Policy& policy,
                         std::optional<double> lag_s) {
    namespace reason = protocol::reason;
    if (decision.reason == reason::kClocksDisagree && lag_s) {
        return fmt::format(": they are about {} apart; set both on one PPS edge",
                           interval_text(*lag_s));
    }
    if (decision.verdict == protocol::Verdict::reject && decision.distance_m &&
        decision.reason != reason::kUncalibrated) {
        const double excess_m = *decision.distance_m - decision.location_distance_m.value_or(0.0);
        return fmt::format(", unless the two clocks are about {} apart",
                           interval_text(excess_m / policy.propagation_speed_m_s));
    }
    return {};
}

}  // namespace

autopilot_block::autopilot_block(node_block::sptr piloted, protocol::Autopilot autopilot,
                                 const protocol::NodeSettings& settings, double sample_rate_hz)
    : gr::block("node", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
      d_node(std::move(piloted)),
      d_settings(settings),
      d_sample_rate_hz(sample_rate_hz),
      d_autopilot(std::move(autopilot)),
      // A node gives a burst up as unconfirmed after three quarters of a time-out.
      d_stream(sample_rate_hz, 0.7 * settings.policy.timeout_s) {
    message_port_register_in(symbol("frames"));
    set_msg_handler(symbol("frames"), [this](const pmt::pmt_t& pdu) { handle(pdu); });
    message_port_register_out(symbol("decisions"));
    message_port_register_out(symbol("command"));
}

void autopilot_block::follow_calibration(std::shared_ptr<const CalibrationFile> file,
                                         gr::block_sptr detector, frame_decoder::sptr decoder) {
    d_calibration = {std::move(file), std::move(detector), std::move(decoder)};
}

/// A user can retune the radio or change a gain at any time, so it is asked again and again.
void autopilot_block::check_calibration(FileCalibration& state, std::uint64_t samples) {
    if (samples < state.next_check_samples) {
        return;
    }
    state.next_check_samples =
        samples + static_cast<std::uint64_t>(kRadioCheckInterval_s * d_sample_rate_hz);
    std::optional<UsrpState> usrp;
    try {
        usrp = state_of_source(*state.detector);
    } catch (const std::exception& error) {
        // No calibration lists a serial number like this one, so the node will accept nothing.
        usrp = UsrpState{.serial = fmt::format("unknown ({})", error.what())};
    }
    if (std::exchange(state.was_applied, true) && usrp == state.usrp) {
        return;
    }
    state.usrp = usrp;
    protocol::NodeSettings settings = d_settings;
    state.misfit = state.file->apply(usrp, settings);
    if (state.misfit) {
        GR_LOG_ERROR(d_logger, *state.misfit);
    }
    expect_responses(*state.decoder, settings.responses);
    d_node->with_node([&](protocol::Node& node) {
        // An exchange that began under other delays must not end under these.
        node.on_fault(protocol::reason::kUncalibrated);
        node.configure(std::move(settings));
    });
}

void autopilot_block::set_reference_locked(bool locked) {
    d_node->with_node([&](protocol::Node& node) { d_autopilot.on_reference(node, locked); });
}

void autopilot_block::handle(const pmt::pmt_t& pdu) {
    if (const auto progress = messages::as_progress(pdu)) {
        d_stream.on_progress(*progress);
    } else if (const auto gap = messages::as_gap(pdu)) {
        d_stream.on_gap(*gap, messages::stream_rate_of_gap(pdu));
    }
    if (const ::securend::StreamProgress progress = d_node->progress(); progress.samples > 0) {
        if (d_calibration) {
            check_calibration(*d_calibration, progress.samples);
        }
        d_node->poll();
        step(progress);
    }
}

void autopilot_block::step(const ::securend::StreamProgress& progress) {
    if (static_cast<double>(progress.samples) < kSettling_s * d_sample_rate_hz) {
        d_node->with_node([](protocol::Node& node) { node.take_output(); });
        return;
    }
    std::optional<Trouble> trouble = d_stream.trouble();
    if (!trouble) {
        trouble = watch_transmitter(progress.time);
    }
    if (trouble && trouble != d_trouble) {
        GR_LOG_ERROR(d_logger, fmt::format("{}: {}", d_settings.name, trouble->words));
    }
    d_trouble = std::move(trouble);

    d_node->with_node([&](protocol::Node& node) {
        const bool was_lost = d_autopilot.clock_lost();
        for (const protocol::Decision& decision : d_autopilot.step(node, progress.time)) {
            publish(decision);
        }
        if (d_autopilot.clock_lost() && !was_lost && !d_trouble) {
            GR_LOG_ERROR(d_logger, fmt::format("the radio of {} lost samples, its time or its "
                                               "lock, so its beacons have stopped; "
                                               "start the flowgraph anew to set the clocks",
                                               d_settings.name));
        }
    });
}

/// A radio sends bursts in order, and none can be taken back. One that was queued before the time
/// was set back therefore holds up all others until its own time comes again.
std::optional<Trouble> autopilot_block::watch_transmitter(const Timestamp& now) {
    const std::optional<Timestamp> held = d_node->latest_held_burst();
    if (!held || *held - now < d_settings.policy.timeout_s) {
        d_blocked_since.reset();
        d_time_was_moved = false;
        return std::nullopt;
    }
    d_blocked_since = std::min(d_blocked_since.value_or(now), now);
    if (now - *d_blocked_since < kLongestReportDelay_s) {
        return std::nullopt;
    }
    // The host's time is the only one that gr-uhd's command port can set. Beacons have stopped
    // anyway, and their clock is the user's to set.
    if (!d_time_was_moved && !uses_beacons(d_settings.policy) && host_time() > *held) {
        d_time_was_moved = true;
        GR_LOG_WARN(
            d_logger,
            fmt::format(
                "{}: the radio's time was set back while it held a frame, which would block its "
                "transmitter for {}; setting the radio to this computer's time to free it",
                d_settings.name, interval_text(*held - now)));
        message_port_pub(symbol("command"),
                         pmt::dict_add(pmt::make_dict(), symbol("pc_clock_resync"), pmt::PMT_T));
    }
    if (d_time_was_moved) {
        return std::nullopt;
    }
    return Trouble{protocol::reason::kTimeJump,
                   fmt::format("the radio's time was set back, and a frame for the old time blocks "
                               "its transmitter; set the time past {} s, or open the radio anew",
                               held->seconds() + 1)};
}

void autopilot_block::publish(const protocol::Decision& decision) {
    if (d_trouble) {
        message_port_pub(symbol("decisions"),
                         messages::to_pdu(decision.voided(d_trouble->reason), d_trouble->words));
        return;
    }
    std::string words = explain(decision);
    if (decision.reason == protocol::reason::kUncalibrated && d_calibration) {
        words = d_calibration->misfit.value_or(words);
    } else if (uses_beacons(d_settings.policy)) {
        words += clock_remark(decision, d_settings.policy, d_autopilot.beacon_lag_s(decision.peer));
    }
    message_port_pub(symbol("decisions"), messages::to_pdu(decision, words));
}

}  // namespace gr::securend
