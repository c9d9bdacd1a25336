// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <string>

namespace securend::gui {

/// A mark says how a decision is shown. Each has its own word, shape and colour.
enum class Mark { accepted, rejected, silent, no_result, fooled };

inline constexpr std::array kMarks{Mark::accepted, Mark::rejected, Mark::silent, Mark::no_result,
                                   Mark::fooled};

std::string word_for(Mark mark);

/// It works as `format_length` does, but gives a short length in centimetres.
std::string length_text(double length_m);

/// It works as `format_duration` does, but gives whole nanoseconds no decimals.
std::string duration_text(double duration_ns);

/// The text is empty for a number that was not measured.
std::string number_text(double value, int decimals);

/// Says in a few words what a protocol checks.
std::string rule_of(const std::string& protocol);

/// Says what sets one stage of a run apart from the one before, as in "relay on, naive".
std::string change_text(const scenario::Scenario& before, const scenario::Scenario& after);

}  // namespace securend::gui
