// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"
#include "protocol/settings.h"

#include <deque>

namespace securend::protocol {

/// An echo is one of a node's own frames, as it leaked from the transmitter into the receiver.
struct Echo {
    /// This is the time from the transmit timestamp to the receive timestamp.
    double delay_s = 0.0;
    /// These are Reception::tilt_ns, in seconds, and Reception::response.
    double tilt_s = 0.0;
    FrequencyResponse response{};
};

/// The check tells a change of a radio's own delay from people and things that move near its
/// antennas.
///
/// A reflection has any phase, so over time it tilts the echo's spectrum as much as it moves the
/// echo. A change of delay moves it with no tilt. The limit therefore widens with recent tilts.
///
/// The echo only checks the calibration. Correcting by it would let an outsider, who can make it
/// look late, shorten distances.
class EchoCheck {
public:
    /// Tells whether the echo fits the calibrated delays. Any echo does if none was calibrated.
    bool admits(const Echo& echo, const RadioDelays& calibrated);

private:
    std::deque<double> recent_tilts_s_;
};

}  // namespace securend::protocol
