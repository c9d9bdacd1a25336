// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/energy_gate.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::securend {
namespace {

// Over one hop, noise power scatters by 1/16. So noise stays 8 deviations under the threshold,
// and a burst at 0 dB stays over it.
constexpr std::size_t kHopSamples = 256;
constexpr float kOpenRatio = 1.5F;
constexpr float kCloseRatio = 1.3F;
constexpr float kFloorStep = 0.02F;

/// Returns the mean power without the DC offset, which can be above the noise.
float power_of(std::span<const std::complex<float>> hop) {
    const auto count = static_cast<unsigned>(hop.size());
    std::complex<float> energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, hop.data(), hop.data(), count);
    std::complex<float> sum;
    volk_32fc_accumulator_s32fc(&sum, hop.data(), count);
    const auto samples = static_cast<float>(count);
    return energy.real() / samples - std::norm(sum / samples);
}

}  // namespace

void EnergyGate::restart() {
    *this = EnergyGate(d_longest);
}

std::vector<EnergyGate::Burst> EnergyGate::push(std::span<const std::complex<float>> samples) {
    d_buffer.insert(d_buffer.end(), samples.begin(), samples.end());
    std::vector<Burst> bursts;
    for (; d_judged + kHopSamples <= d_buffer.size(); d_judged += kHopSamples) {
        judge_hop(d_judged + kHopSamples, bursts);
    }
    d_buffer.erase(d_buffer.begin(), d_buffer.begin() + static_cast<std::ptrdiff_t>(d_burst_start));
    d_buffer_start += static_cast<std::int64_t>(d_burst_start);
    d_judged -= d_burst_start;
    d_burst_start = 0;
    return bursts;
}

void EnergyGate::judge_hop(std::size_t end, std::vector<Burst>& bursts) {
    const float power = power_of(std::span(d_buffer).subspan(end - kHopSamples, kHopSamples));
    // A floor that was first taken during a burst comes down at once.
    if (std::isfinite(power) && (d_noise_power == 0.0F || power * kOpenRatio < d_noise_power)) {
        d_noise_power = power;
    }
    const bool loud = power > d_noise_power * (d_open ? kCloseRatio : kOpenRatio);
    if (d_open && (!loud || end + kHopSamples - d_burst_start > d_longest)) {
        const auto burst = std::span(d_buffer).subspan(d_burst_start, end - d_burst_start);
        bursts.push_back({d_buffer_start + static_cast<std::int64_t>(d_burst_start),
                          {burst.begin(), burst.end()}});
        d_burst_start = end;
        // If it never gets quiet, the floor itself has risen.
        d_noise_power *= loud ? kCloseRatio : 1.0F;
    } else if (!loud) {
        // Two hops go ahead of a burst, since its weak start may not have opened the gate.
        d_burst_start = std::max(d_burst_start, end - std::min(end, 2 * kHopSamples));
        d_noise_power += std::isfinite(power) ? kFloorStep * (power - d_noise_power) : 0.0F;
    }
    d_open = loud;
}

}  // namespace gr::securend
