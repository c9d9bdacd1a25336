// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"

/// Each of these is in the file of its name.
namespace securend::apps {

Command audit_command();
Command calibrate_command();
Command check_command();
Command demo_command();
Command doctor_command();
Command keygen_command();
Command merge_command();
Command replay_command();
Command report_command();
Command run_command();
Command sweep_command();

}  // namespace securend::apps
