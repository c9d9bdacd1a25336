// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/blind_spot.h"

#include <cmath>

namespace securend::protocol {

std::optional<BlindSpot> blind_spot(const Policy& policy, double short_error_m,
                                    double head_start_s) {
    // The slack is widest for nodes that stand together.
    const double slack_m = policy.kind->accepted_band(policy, 0.0).longest_m + short_error_m;
    if (std::isinf(slack_m)) {
        return std::nullopt;
    }
    const double slack_s = slack_m / policy.propagation_speed_m_s;

    double one_direction_s = slack_s;
    double any_frame_s = slack_s;
    // A group round declares each direction by a frame that weighs a half, as the paper does.
    if (policy.method() == Method::two_way || policy.group_slot_s) {
        one_direction_s = any_frame_s = 2.0 * slack_s;
    } else if (policy.method() == Method::double_sided) {
        // Holding the first frame by x adds x·Δ/(4Δ + x), which never reaches Δ.
        if (slack_s >= policy.reply_delay_s) {
            return std::nullopt;
        }
        one_direction_s = 2.0 * slack_s;
        any_frame_s = 4.0 * slack_s / (1.0 - slack_s / policy.reply_delay_s);
    }
    return BlindSpot{slack_s + head_start_s, one_direction_s + head_start_s,
                     any_frame_s + head_start_s};
}

}  // namespace securend::protocol
