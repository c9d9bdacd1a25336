// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/uhd/site_handle.h"

namespace securend::controller {

/// Shares a scenario's radios out among its hosts: the controller's own first, if it has any.
/// Reads the key files, and opens nothing. Throws InputError.
std::vector<std::unique_ptr<SiteHandle>> plan_sites(
    const scenario::Scenario& scenario, Purpose purpose, air::PacedAir* air,
    const std::function<std::shared_ptr<SampleListener>(const std::string&)>& own_listener);

/// Gives a refusal the line of the scenario that it is about.
RadioRefusal with_line(const scenario::Scenario& scenario, const RadioFailure& refusal);

}  // namespace securend::controller
