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
    /// This names the scenario's key, such as "tx_gain_db", if the radio cannot take its value.
    std::string refused_key;
};

/// A radio cannot be reached, lacks a signal that it needs, or refuses a setting.
class RadioError : public std::runtime_error {
public:
    explicit RadioError(RadioFailure cause)
        : std::runtime_error(cause.problem + "; " + cause.remedy), failure(std::move(cause)) {}

    static RadioError refusal(const std::string& radio, const std::string& key,
                              const std::string& problem,
                              RadioFailure::Step step = RadioFailure::Step::device) {
        return RadioError({radio, step, problem, "change that line of the scenario", key});
    }

    RadioFailure failure;
};

/// A refusal, with the line of the scenario.
class RadioRefusal : public InputError {
public:
    RadioRefusal(const InputError& error, RadioFailure cause)
        : InputError(error), failure(std::move(cause)) {
        failure.problem = error.what();
    }

    RadioFailure failure;
};

}  // namespace securend::controller
