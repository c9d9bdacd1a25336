// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/connected_usrp.h"
#include "protocol/settings.h"

#include <gnuradio/securend/node.h>

#include <memory>

namespace gr::securend {

/// What `securend calibrate` wrote, for one node. The reader of these files is not part of this
/// module, so the whole project's build supplies the class, from calibration/block_calibration.cc.
class CalibrationFile {
public:
    /// Throws std::invalid_argument if the file is bad, or if none of its radios could be the
    /// node's.
    static std::shared_ptr<const CalibrationFile> read(const node_settings& given,
                                                       const ::securend::protocol::Policy& policy);

    virtual ~CalibrationFile() = default;

    /// The detector's setting for the site's noise.
    virtual double false_alarm_probability() const = 0;

    /// Calibrates `node`, or gives the ways in which its radio differs from the file's. Where there
    /// is no USRP to ask, the node's name finds the radio.
    virtual std::optional<std::string> apply(const std::optional<UsrpState>& usrp,
                                             ::securend::protocol::NodeSettings& node) const = 0;
};

}  // namespace gr::securend
