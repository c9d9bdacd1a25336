// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/calibration_file.h"
#include "protocol/node.h"

#include <gnuradio/securend/node.h>

#include <memory>

namespace gr::securend {

/// What the public settings of a node come to, once they are checked and its keys are read.
struct NodeSetup {
    ::securend::protocol::NodeSettings settings;
    ::securend::protocol::SigningKey key;
    /// The process's throw-away keys last as long as any node holds this.
    std::shared_ptr<const void> throw_away_keys;
    /// If there is one, `settings` are not calibrated until it has been applied to them.
    std::shared_ptr<const CalibrationFile> calibration_file;
};

/// Throws std::invalid_argument, naming the setting or the file that is wrong.
NodeSetup set_up_node(const node_settings& given);

}  // namespace gr::securend
