// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"
#include "phy/cir.h"

#include <optional>

/// What the radios' own filters do to a frame, as calibration measured it.
namespace securend::phy {

/// How well one path through calibrated radios explains a channel.
struct ShapeFit {
    /// This share of the channel's energy is left over.
    double score_db = 0.0;
    /// This is the fitted path, in the form of Cir::spectrum.
    Spectrum expected{};
};

/// The responses with which frames may reach one receiver: its own, times that of each sender.
/// A timed frame does not name its sender, so the receiver goes by which of them fits.
class FrontEnds {
public:
    /// With no response, the radios count as flat.
    FrontEnds() = default;

    /// Throws std::invalid_argument unless each has kResponsePoints finite gains, not all zero.
    explicit FrontEnds(std::span<const FrequencyResponse> responses);

    /// The gain in each bin, with a mean power of 1 over the pulse's band. Responses that fit
    /// about equally well are mixed, so that the result does not jump from one to another.
    Spectrum likeliest(const Spectrum& measured) const;

    /// Fits a path at `delay_samples`. `late_energy` is that of taps beyond the response, which no
    /// path there explains. The result is empty if there is no response to compare with.
    std::optional<ShapeFit> fit_shape(const Spectrum& measured, double delay_samples,
                                      double late_energy) const;

private:
    std::vector<Spectrum> gains_;
};

/// Takes the pulse and `delay_samples` out of a measured spectrum, for calibration to average.
FrequencyResponse frequency_response_of(const Spectrum& measured, double delay_samples);

}  // namespace securend::phy
