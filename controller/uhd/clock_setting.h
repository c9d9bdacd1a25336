// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/uhd/site_radio.h"

#include <vector>

namespace securend::controller {

/// The host's view of time. With virtual radios it is the air's, so that waiting costs nothing.
class HostClock {
public:
    virtual ~HostClock() = default;

    virtual Timestamp now() const = 0;
    virtual void wait(double duration_s) = 0;
};

/// Waits for lock, sets the time of radios with a reference on one PPS edge, and checks the
/// result. Free radios get the host's time. Streamers must exist already, since making one can
/// reset a B2xx's time. Throws RadioError.
void set_clocks(const std::vector<SiteRadio*>& radios, HostClock& host, double lock_patience_s);

}  // namespace securend::controller
