// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"

namespace securend::controller {

/// Which radio could not be brought up, and at which step.
struct RadioFailure {
    enum class Step { device, lock, pps };

    std::string radio;
    Step step = Step::device;
    std::string problem;
    std::string remedy;
};

/// A radio cannot be reached, or lacks a signal that it needs.
class RadioError : public std::runtime_error {
public:
    explicit RadioError(RadioFailure cause)
        : std::runtime_error(cause.problem + "; " + cause.remedy), failure(std::move(cause)) {}

    RadioFailure failure;
};

/// A radio cannot do what the scenario asks of it.
class RadioRefusal : public InputError {
public:
    RadioRefusal(const InputError& error, const std::string& radio, RadioFailure::Step step)
        : InputError(error),
          failure{radio, step, error.what(), "change that line of the scenario"} {}

    RadioFailure failure;
};

}  // namespace securend::controller
