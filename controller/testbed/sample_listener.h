// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_setting.h"
#include "core/timestamp.h"

#include <complex>
#include <functional>
#include <memory>
#include <span>
#include <string>

namespace securend::controller {

/// Sees every sample that one radio receives, on a thread of its own. A virtual air waits for it.
/// A real radio does not, so a listener that is slow for long causes an overflow.
class SampleListener {
public:
    virtual ~SampleListener() = default;

    /// `follows_on` is false at the start and after a gap. It must not throw.
    virtual void on_samples(const Timestamp& first, bool follows_on,
                            std::span<const std::complex<float>> samples) = 0;

    /// The samples from about now on are of another carrier. It is called on another thread.
    virtual void on_retune(double /*center_freq_hz*/) {}
};

/// A testbed calls this for each radio, the relays' too, before it streams. It may give null. For a
/// radio on another host it must give null or a StreamSummariser.
using MakeListener = std::function<std::shared_ptr<SampleListener>(
    const std::string& name, const calibration::RadioSetting& setting)>;

}  // namespace securend::controller
