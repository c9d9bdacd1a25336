// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/radio/sample_listener.h"
#include "gui/model/radio_state.h"

#include <mutex>

namespace securend::gui {

/// Keeps the loudest and the quietest stretch of a radio's samples. On the radio's thread it only
/// looks at every eighth sample and copies, and it never waits.
class SpectrumTap final : public controller::SampleListener {
public:
    void on_samples(const Timestamp& first, bool follows_on,
                    std::span<const std::complex<float>> samples) override;

    /// Of the samples since the last call, if there were enough.
    std::optional<Spectrum> take();

private:
    struct Stretch {
        std::vector<std::complex<float>> samples;
        float power = 0.0F;
    };

    void consider(std::span<const std::complex<float>> stretch);

    std::vector<std::complex<float>> pending_;
    std::mutex mutex_;
    Stretch loudest_;
    Stretch quietest_;
};

}  // namespace securend::gui
