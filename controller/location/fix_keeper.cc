// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/location/fix_keeper.h"

#include <algorithm>
#include <cmath>
#include <ctime>

namespace securend::controller {

void FixKeeper::note(const std::optional<FixReport>& report, double now_s) {
    constexpr double kDay_s = 86400.0;
    // Without this allowance, a host whose clock gains would find fixes ever older.
    constexpr double kHostClockGain = 200e-6;
    const std::scoped_lock lock(mutex_);
    if (!report) {
        fix_.reset();
        return;
    }
    if (!receiver_s_) {
        host_s_ = now_s;
    } else if (report->time_s != *receiver_s_) {
        const double waited_s = now_s - host_s_;
        const double step_s =
            waited_s + std::remainder(report->time_s - *receiver_s_ - waited_s, kDay_s);
        running_ = running_ || step_s > 0.0;
        host_s_ = std::min(now_s, host_s_ + step_s * (1.0 + kHostClockGain));
    }
    receiver_s_ = report->time_s;
    fix_ = report->fix;
}

void FixKeeper::forget() {
    const std::scoped_lock lock(mutex_);
    running_ = false;
    fix_.reset();
    receiver_s_.reset();
}

std::optional<Fix> FixKeeper::latest(double now_s) const {
    const std::scoped_lock lock(mutex_);
    if (!fix_ || (distrust_first_ && !running_)) {
        return std::nullopt;
    }
    Fix fix = *fix_;
    fix.age_s = kLeastAge_s + std::max(0.0, now_s - host_s_);
    return fix;
}

double host_clock_s() {
    timespec now{};
    clock_gettime(CLOCK_BOOTTIME, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace securend::controller
