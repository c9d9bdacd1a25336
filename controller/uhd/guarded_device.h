// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/usrp/multi_usrp.hpp>

#include <memory>

namespace securend::controller {

/// Opens a device whose destructor cannot abort the process, as that of an unplugged B2xx does.
uhd::usrp::multi_usrp::sptr open_shielded(const uhd::device_addr_t& address);

/// Stands between gr-uhd and a radio, for two faults of gr-uhd's.
///
/// UHD's streamers throw once a radio is unplugged, and GNU Radio then stops the block from a
/// destructor, where the next exception aborts the process. This device's streams fall silent
/// instead, and carry on when it is given the radio anew.
///
/// gr-uhd's sink sleeps for 100 ms whenever no transmit report has come for as long, and so holds
/// up the next one. This device gives it an empty event in place of each time-out.
class GuardedDevice {
public:
    /// A radio that is back has lost its time, and sends nothing until its stream is started.
    enum class State { running, lost, back };

    /// `radio` must be set up already. Its rates and frequencies are read now, and may not change.
    GuardedDevice(const uhd::usrp::multi_usrp::sptr& radio, const uhd::stream_args_t& stream);
    GuardedDevice(const GuardedDevice&) = delete;
    GuardedDevice& operator=(const GuardedDevice&) = delete;
    ~GuardedDevice();

    /// The arguments by which UHD opens this device.
    uhd::device_addr_t address() const;

    State state() const;
    /// Throws uhd::io_error while the radio is lost.
    uhd::usrp::multi_usrp::sptr radio() const;
    /// Waits until the radio that was lost is closed. Until then UHD would hand it out again.
    void await_closed() const;
    /// Takes the radio that was lost, opened and set up again.
    void take_back(const uhd::usrp::multi_usrp::sptr& radio);

    class Shared;

private:
    std::shared_ptr<Shared> shared_;
    std::string id_;
};

}  // namespace securend::controller
