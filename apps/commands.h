// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"

namespace securend::apps {

inline constexpr const char* kPurpose = "Secure neighbor discovery on USRPs, real or virtual";

// Each of these is in the file of its name.
Command audit_command();
Command calibrate_command();
Command check_command();
Command demo_command();
Command doctor_command();
Command export_command();
Command init_command();
Command keygen_command();
Command agent_command();
Command merge_command();
Command replay_command();
Command report_command();
Command run_command();
Command sweep_command();

/// In the order of the help.
inline std::vector<Command> all_commands() {
    return {
        demo_command(),   init_command(),   check_command(),     run_command(),   audit_command(),
        replay_command(), doctor_command(), calibrate_command(), sweep_command(), merge_command(),
        report_command(), export_command(), keygen_command(),    agent_command(),
    };
}

}  // namespace securend::apps
