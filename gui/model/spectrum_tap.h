// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/stream_summary.h"
#include "gui/model/radio_state.h"

namespace securend::gui {

/// A tap gives the spectra of the loudest and the quietest stretch of a radio's samples.
class SpectrumTap final : public controller::StreamExtremes {
public:
    /// Gives the spectra of the samples since the last call, if there were enough of them.
    std::optional<Spectrum> take();
};

}  // namespace securend::gui
