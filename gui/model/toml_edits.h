// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// Changes to a scenario's text that leave its comments and layout alone.
namespace securend::gui {

/// Text as a TOML string. Unlike a scenario's writer, it leaves no quote inside, since `edits_for`
/// takes the next one for the end.
std::string toml_string(const std::string& text);

/// Texts that may say what `text` says, with one key set. Only parsing them tells which does.
std::vector<std::string> edits_for(const std::string& text, const scenario::Scenario& before,
                                   const scenario::Scenario& after,
                                   const scenario::Setting& setting);

/// As a text would have it: with places for names in its key, and quotes around a bare word.
scenario::Setting spelled_out(scenario::Setting setting, const scenario::Scenario& named);

}  // namespace securend::gui
