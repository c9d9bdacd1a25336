// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "gui/model/document.h"
#include "gui/model/history.h"
#include "gui/model/radio_state.h"

#include <atomic>

namespace securend::gui {

/// Of a longer run, only the end is shown.
inline constexpr std::size_t kMostOpenedDecisions = 1'000'000;

struct OpenedRun {
    std::filesystem::path folder;
    Document document;
    History history{kMostOpenedDecisions};
    std::vector<RadioState> radios;
    std::optional<calibration::RadioCalibration> calibration;
    /// What is missing from it. Empty for a run that is whole.
    std::string remark;
};

/// Reads a run's folder, also one whose run was killed or is still going. Throws InputError, with
/// file and line. It returns early, with a part, once `stop` is set.
OpenedRun read_run(const std::filesystem::path& folder, const std::atomic<bool>& stop);

/// The whole decision behind the entry `id` of an opened run. Throws InputError.
protocol::Decision read_decision(const std::filesystem::path& folder, const History& history,
                                 History::Id id);

}  // namespace securend::gui
