// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/widgets/parts.h"

/// These functions make the parts of the window. Each part shows the session and acts on it, and
/// none knows another.
namespace securend::gui {

class Session;

Panel* make_controls(Session& session);
Panel* make_notice_bar(Session& session);
Panel* make_verdict_banner(const Session& session);
Panel* make_scrubber(Session& session);

Panel* make_overview(Session& session);
Panel* make_flight_view(Session& session);
Panel* make_decisions_view(Session& session);
Panel* make_protocols_view(Session& session);
Panel* make_radios_view(Session& session);
Panel* make_calibration_view(Session& session);
Panel* make_survey_view(Session& session);
Panel* make_scenario_view(Session& session);
Panel* make_network_view(Session& session);

}  // namespace securend::gui
