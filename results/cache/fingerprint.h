// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// Names for everything that the result of a simulation depends on.
namespace securend::results {

/// Gives 16 hex digits of BLAKE2b.
std::string hash_of(const std::string& text);

/// Describes scenarios by their content, whatever folder they and their files are in.
class Fingerprints {
public:
    /// Gives the scenario's text, with a hash of each file in place of its name.
    std::string of(scenario::Scenario scenario);

private:
    std::string of_file(const std::filesystem::path& path);

    std::map<std::filesystem::path, std::string> files_;
};

/// Describes the code that is loaded into this process, and the processor that runs it.
std::string fingerprint_of_program();

}  // namespace securend::results
