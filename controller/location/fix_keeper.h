// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix.h"

#include <mutex>
#include <optional>

namespace securend::controller {

/// A fix as a receiver reports it: with its own time, and no age.
struct FixReport {
    Fix fix;
    /// The time is in UTC. Whole days do not matter.
    double time_s = 0.0;
};

/// Holds a receiver's latest fix, and tells its age. Any thread may call it.
///
/// The host's clock need not be right. The promptest report so far ties the receiver's time to it,
/// so one that is repeated, or was held up on its way, is as old as it really is.
class FixKeeper {
public:
    /// Even the promptest report may be this old, since receivers report once a second.
    static constexpr double kLeastAge_s = 1.0;

    /// A first report may be a leftover of any age. With `distrust_first`, a fix counts only once
    /// the receiver's time has been seen to move on.
    explicit FixKeeper(bool distrust_first) : distrust_first_(distrust_first) {}

    /// An empty report means that the fix is lost.
    void note(const std::optional<FixReport>& report, double now_s);

    /// Starts over, as for another receiver, whose time may be any.
    void forget();

    std::optional<Fix> latest(double now_s) const;

private:
    mutable std::mutex mutex_;
    bool distrust_first_;
    bool running_ = false;
    std::optional<Fix> fix_;
    /// The receiver's time in the latest report, and the host's at that moment.
    std::optional<double> receiver_s_;
    double host_s_ = 0.0;
};

/// Seconds on a clock of the host that never steps, and that runs on while the host sleeps.
double host_clock_s();

}  // namespace securend::controller
