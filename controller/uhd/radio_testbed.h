// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/sample_listener.h"
#include "controller/testbed/testbed.h"

#include <map>

namespace securend::controller {

/// Opens the scenario's radios through gr-uhd, here and at its agents, sets their clocks and starts
/// their flowgraphs. Throws InputError for what the scenario asks and a device cannot do, and
/// RadioError otherwise.
std::unique_ptr<Testbed> open_radios(const scenario::Scenario& scenario, Purpose purpose);

/// Does the same as open_radios, with listeners on the radios' samples.
std::unique_ptr<Testbed> open_tapped_radios(const scenario::Scenario& scenario, Purpose purpose,
                                            const MakeListener& make_listener);

/// Returns the versions of securend and of the libraries that a measurement passes through.
std::map<std::string, std::string> versions();

}  // namespace securend::controller
