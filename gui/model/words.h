// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <string>

namespace securend::gui {

/// How a decision is shown. Each has its own word, shape and colour.
enum class Mark { accepted, rejected, silent, no_result, fooled };

inline constexpr std::array kMarks{Mark::accepted, Mark::rejected, Mark::silent, Mark::no_result,
                                   Mark::fooled};

std::string word_for(Mark mark);

/// As `format_length`, but a short one is in centimetres.
std::string length_text(double length_m);

/// As `format_duration`, but whole nanoseconds, as a user sets them, have no decimals.
std::string duration_text(double duration_ns);

/// Empty for a number that was not measured.
std::string number_text(double value, int decimals);

/// What a protocol checks, in a few words.
std::string rule_of(const std::string& protocol);

/// What sets one stage of a run apart from the one before: "relay on, naive".
std::string change_text(const scenario::Scenario& before, const scenario::Scenario& after);

}  // namespace securend::gui
