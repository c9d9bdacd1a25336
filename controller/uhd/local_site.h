// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/site.h"

namespace securend::controller {

/// The radios of this process, through gr-uhd.
std::unique_ptr<site::Site> make_local_site(site::HostResources resources);

}  // namespace securend::controller
