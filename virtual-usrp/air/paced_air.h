// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"
#include "air/truth.h"

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace securend::air {

/// This counts what a radio has delivered to its present host.
struct Traffic {
    std::uint64_t samples_delivered = 0;
    std::uint64_t reports_delivered = 0;
};

/// Names a radio to another process of the same user on this computer.
struct Attachment {
    std::string air;
    std::size_t radio = 0;
};

/// Gives the UHD arguments that open a shared radio. It throws std::invalid_argument for a bad
/// attachment.
std::string device_args(const Attachment& attachment);

/// This is an air whose time moves only when its owner says so. Its radios are opened through UHD.
///
/// The owner alternates: `advance`, wait until each host has dealt with its `traffic`, then
/// `await_bursts` for what the hosts sent. A slow host then slows the air, and makes nothing late.
///
/// Transmit reports follow the FPGA's state machine. Each reaches the host `report_delay_s` after
/// its time_spec:
/// - A burst whose last sample leaves gets BURST_ACK, stamped with its end: its start tick plus
///   its length, exactly, if it left on time.
/// - A late packet (kPacketSamples, counted from the burst's start) is dropped with a TIME_ERROR,
///   stamped with the moment at which it was found late, not with the time that it asked for.
///   Packets whose own time is still ahead do leave. A burst that is dropped whole gets no
///   BURST_ACK, here or on real devices.
/// - Bursts queue in order, so one that is timed before the end of the previous one is late.
class PacedAir {
public:
    /// Creates an air, and makes sure that UHD has loaded the device module. It throws
    /// std::invalid_argument for a bad spec or a name that a live air has, and std::runtime_error
    /// if a named air cannot be served.
    static std::unique_ptr<PacedAir> create(AirSpec spec);

    virtual ~PacedAir() = default;

    /// Gives the UHD arguments that open one of the radios in this process.
    virtual std::string device_args(const std::string& radio) const = 0;

    /// Lets other processes open a radio, one at a time, each with `traffic` and bursts counted
    /// from zero. Such a host never fails the owner: if it dies, or keeps the owner waiting for
    /// 10 s without progress, its streams close and time goes on. Throws as `create` does.
    virtual Attachment share(const std::string& radio) = 0;

    /// Cuts off a shared radio's host, if it has one, with its queued bursts and commands, and
    /// zeroes the counts. The radio stays shared. To come back, a process must first close the old
    /// device, which UHD would otherwise hand out again.
    virtual void detach(const std::string& radio) = 0;

    /// Moves time on, and returns once every open streamer has handed its host all the samples
    /// and transmit reports that are due. Throws std::runtime_error if a host stops taking them.
    virtual void advance(double duration_s) = 0;

    virtual double elapsed_s() const = 0;

    /// Gives the present true clock and delays of each radio in the spec.
    virtual std::vector<RadioTruth> truth() const = 0;

    virtual Traffic traffic(const std::string& radio) const = 0;

    /// Returns once the host has sent the radio `count` whole bursts, whatever became of them, or
    /// if a shared radio has no host. Throws std::runtime_error if they do not come.
    virtual void await_bursts(const std::string& radio, std::uint64_t count) = 0;

    /// Changes positions, links, relays, interference and SNR from now on. The radios stay.
    virtual void update(AirSpec spec) = 0;

    /// Makes a fault happen now. For a burst timed from T to E, the host sees:
    /// - late_burst: a TIME_ERROR for each packet, all stamped E, and no BURST_ACK.
    /// - headless_burst: one TIME_ERROR stamped T + one packet + slip, and BURST_ACK at E + slip.
    ///   The slip is `duration_s`, and at least 10 samples.
    /// - underflow: UNDERFLOW stamped (T + E) / 2, and BURST_ACK at E + slip.
    /// - overflow: OVERFLOW from `recv`, then samples with their true time.
    /// - vanish: no samples and no reports, bursts that were due are lost, and reading or setting
    ///   the time or a sensor throws uhd::io_error. The stream comes back with OVERFLOW. A B2xx
    ///   is unplugged instead: its streamers throw too, and it must be opened anew.
    /// - pps_offset: the time of the last PPS moves, and so does any time set at a later edge.
    /// - lost_lock: `ref_locked` is false, and a GPSDO has no fix.
    /// - stalled_host, time_jump, hardware_delay: no report of any kind.
    virtual void inject(const std::string& radio, const Fault& fault) = 0;

    /// Ends the lock-step. Until then `recv_async_msg` gives an empty USER_PAYLOAD event where it
    /// would time out, because gr-uhd's sink sleeps for 100 ms after each time-out.
    virtual void release() = 0;
};

/// Lists the names that RadioSpec::model takes.
std::vector<std::string> model_names();

/// Makes `type=virtual` known to UHD in this process. Throws std::runtime_error.
void load_uhd_module();

}  // namespace securend::air
