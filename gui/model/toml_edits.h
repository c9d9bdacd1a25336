// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// These functions change a scenario's text, and leave its comments and layout alone.
namespace securend::gui {

/// Writes text as a TOML string. Unlike a scenario's writer, it leaves no quote inside, since
/// `edits_for` takes the next quote for the end.
std::string toml_string(const std::string& text);

/// Gives candidate texts in which one key is set. Only parsing them tells which is right.
std::vector<std::string> edits_for(const std::string& text, const scenario::Scenario& before,
                                   const scenario::Scenario& after,
                                   const scenario::Setting& setting);

/// Spells a setting as a file would have it, with indices for names in its key and quotes around a
/// bare word.
scenario::Setting spelled_out(scenario::Setting setting, const scenario::Scenario& named);

}  // namespace securend::gui
