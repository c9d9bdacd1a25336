// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"
#include "gui/model/tables.h"

/// These functions put the five protocols side by side.
namespace securend::gui {

/// This says how one protocol judged the pair in focus, under the setting at the cursor.
struct Judgement {
    std::string protocol;
    /// It is null if the protocol has not run in this setting, and valid until the history changes.
    const Entry* latest = nullptr;
    std::size_t accepts = 0;
    std::size_t decisions = 0;
    bool can_run = true;
};

/// Each judgement comes from the protocol's own exchanges. Nothing is judged a second time.
std::vector<Judgement> compare_protocols(const Session& session);
Figure comparison_figure(const std::vector<Judgement>& judgements);
Table comparison_table(const std::vector<Judgement>& judgements);

}  // namespace securend::gui
