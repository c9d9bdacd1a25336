// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "gui/model/document.h"
#include "gui/model/history.h"
#include "gui/model/radio_state.h"

#include <atomic>

namespace securend::gui {

/// If a run has more decisions, only its end is shown.
inline constexpr std::size_t kMostOpenedDecisions = 1'000'000;

struct OpenedRun {
    std::filesystem::path folder;
    Document document;
    History history{kMostOpenedDecisions};
    std::vector<RadioState> radios;
    std::optional<calibration::RadioCalibration> calibration;
    /// This says what the run lacks. It is empty for a run that is whole.
    std::string remark;
};

/// Reads a run's folder, even if the run was killed or is still going. Throws InputError, with file
/// and line. Once `stop` is set, it returns what it has read so far.
OpenedRun read_run(const std::filesystem::path& path, const std::atomic<bool>& stop);

/// Reads the whole decision behind an entry of an opened run. Throws InputError.
protocol::Decision read_decision(const std::filesystem::path& folder, const History& history,
                                 History::Id id);

}  // namespace securend::gui
