// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/demo_scenario.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/run_folder.h"

namespace securend::testing {

/// What alice would make of bob, 30 m away in the demo, on measuring `distance_m`.
inline protocol::Decision made_up_decision(std::uint64_t round, const std::string& kind,
                                           double distance_m) {
    protocol::Decision decision{round,
                                kind,
                                "alice",
                                "bob",
                                protocol::Verdict::accept,
                                "ok",
                                Timestamp(static_cast<std::int64_t>(round), 0.0)};
    decision.distance_m = distance_m;
    decision.tof_ns = distance_m / 0.299792458;
    decision.frames = {{"challenge", true, decision.time - 0.02},
                       {"response", false, decision.time - 0.01}};
    decision.timed_frame.emplace().profile = {{0.0F, 0.5F, 1.0F, 0.5F}, 40.0, 80.0};
    if (kind == "cr-tl") {
        decision.location_distance_m = 30.0;
        decision.accepted = {29.0, 31.0};
        if (distance_m > 31.0) {
            decision.verdict = protocol::Verdict::reject;
            decision.reason = protocol::reason::kLongerThanLocations;
        }
    }
    return decision;
}

/// Ten rounds each of a direct link, of a relay under naive, and of the same under cr-tl.
inline void write_made_up_run(const std::filesystem::path& path, bool ends) {
    results::RunFolder folder(path, IfExists::refuse, {});
    folder.on_start({.radios = {{"alice", {}}, {"bob", {}}}});
    scenario::Scenario setting = controller::demo_scenario();
    for (std::uint64_t round = 1; round <= 30; ++round) {
        if (round > 10) {
            setting.air.links[0].up = false;
            setting.relays[0].enabled = true;
            setting.protocol.kind = round <= 20 ? "naive" : "cr-tl";
        }
        if (round % 10 == 1) {
            folder.on_stage({round, setting});
        }
        folder.on_decision(made_up_decision(round, setting.protocol.kind, round <= 10 ? 30 : 42));
    }
    if (ends) {
        folder.on_end(
            {.rounds_done = 30, .stations = {{.name = "alice", .counters = {.late = 7}}}});
    }
}

}  // namespace securend::testing
