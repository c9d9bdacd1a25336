// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"
#include "gui/model/tables.h"

/// The five protocols side by side.
namespace securend::gui {

/// How one protocol judged the pair in focus, under the setting at the cursor.
struct Judgement {
    std::string protocol;
    /// Null if it has not run in this setting. Valid until the history changes.
    const Entry* latest = nullptr;
    std::size_t accepts = 0;
    std::size_t decisions = 0;
    bool can_run = true;
};

/// From the exchanges of each protocol itself: nothing is judged a second time.
std::vector<Judgement> compare_protocols(const Session& session);
Figure comparison_figure(const std::vector<Judgement>& judgements);
Table comparison_table(const std::vector<Judgement>& judgements);

}  // namespace securend::gui
