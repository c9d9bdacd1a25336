// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/decision_table.h"

#include "common/csv.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::report {
namespace {

/// It prints the fewest digits that read back as the same number.
std::string unrounded(std::optional<double> value) {
    return value && std::isfinite(*value) ? fmt::format("{}", *value) : "";
}

void describe_columns(const protocol::Decision& decision, const results::Geometry& geometry,
                      std::optional<double> tolerance_m, const auto& column) {
    const std::optional<bool>& relayed = geometry.relayed;
    column("round", std::to_string(decision.round));
    column("protocol", decision.protocol);
    column("verifier", decision.verifier);
    column("peer", decision.peer);
    column("verdict", std::string(name_of(decision.verdict)));
    column("reason", decision.reason);
    column("distance_m", unrounded(decision.distance_m));
    column("true_m", unrounded(geometry.true_m));
    column("error_m", unrounded(decision.distance_m.value_or(NAN) - geometry.true_m.value_or(NAN)));
    column("path", !relayed ? "" : *relayed ? "relayed" : "direct");
    column("link", geometry.link_up ? "up" : "down");
    column("tof_ns", unrounded(decision.tof_ns));
    column("location_distance_m", unrounded(decision.location_distance_m));
    column("location_error_m", unrounded(decision.location_error_m));
    column("tolerance_m", unrounded(tolerance_m));
    column("shortest_accepted_m", unrounded(decision.accepted.shortest_m));
    column("longest_accepted_m", unrounded(decision.accepted.longest_m));
    column("sigma_m", unrounded(decision.sigma_m));
    column("snr_db", unrounded(decision.snr_db));
    column("integrity", unrounded(decision.integrity));
    column("shape_score_db", unrounded(decision.shape_score_db));
    column("time_seconds", std::to_string(decision.time.seconds()));
    column("time_fraction_s", unrounded(decision.time.fraction_s()));
}

}  // namespace

std::string decision_table_header() {
    std::vector<std::string> names;
    describe_columns({}, {}, {},
                     [&](const char* name, const std::string&) { names.emplace_back(name); });
    return csv_row(names);
}

std::string decision_table_row(const results::StoredDecision& stored) {
    std::vector<std::string> cells;
    describe_columns(stored.decision, stored.geometry, stored.stage->scenario.protocol.tolerance_m,
                     [&](const char*, const std::string& cell) { cells.push_back(cell); });
    return csv_row(cells);
}

}  // namespace securend::report
