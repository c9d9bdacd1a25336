// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/calibration_file.h"
#include "blocks/node_block.h"
#include "blocks/stream_watch.h"
#include "protocol/autopilot.h"

#include <gnuradio/securend/frame_decoder.h>

namespace gr::securend {

/// Owns a node_block as the controller would. Each message on "frames" is a tick of its clock, so
/// it keeps the radio's time however slowly a virtual air runs.
///
/// In: "frames" from frame_decoder. Out: "decisions", and "command" to the USRP source.
class autopilot_block : public gr::block {
public:
    autopilot_block(node_block::sptr piloted, ::securend::protocol::Autopilot autopilot,
                    const ::securend::protocol::NodeSettings& settings, double sample_rate_hz);

    /// Keeps the node and its decoder calibrated by `file`, for the radio that feeds `detector`.
    /// Call it before the flowgraph starts.
    void follow_calibration(std::shared_ptr<const CalibrationFile> file, gr::block_sptr detector,
                            frame_decoder::sptr decoder);

    void set_reference_locked(bool locked);

private:
    struct FileCalibration {
        std::shared_ptr<const CalibrationFile> file;
        gr::block_sptr detector;
        frame_decoder::sptr decoder;
        std::uint64_t next_check_samples = 0;
        bool was_applied = false;
        std::optional<UsrpState> usrp{};
        /// Why the file does not fit the radio as it is now.
        std::optional<std::string> misfit{};
    };

    void check_calibration(FileCalibration& state, std::uint64_t samples);
    void handle(const pmt::pmt_t& pdu);
    void step(const ::securend::StreamProgress& progress);
    std::optional<Trouble> watch_transmitter(const ::securend::Timestamp& now);
    void publish(const ::securend::protocol::Decision& decision);

    const node_block::sptr d_node;
    /// These are the node's settings as it was made, without what a calibration file adds.
    const ::securend::protocol::NodeSettings d_settings;
    const double d_sample_rate_hz;
    /// The node's lock guards it.
    ::securend::protocol::Autopilot d_autopilot;

    std::optional<FileCalibration> d_calibration;
    StreamWatch d_stream;
    std::optional<Trouble> d_trouble;
    /// The radio's time when a burst was first seen to block its transmitter.
    std::optional<::securend::Timestamp> d_blocked_since;
    bool d_time_was_moved = false;
};

}  // namespace gr::securend
