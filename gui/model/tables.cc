// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/tables.h"

#include "common/csv.h"
#include "controller/experiment/experiment.h"

#include <fmt/core.h>

namespace securend::gui {
namespace {

using Rows = std::vector<Table::Row>;

std::string lock_text(const RadioState& radio) {
    namespace reason = protocol::reason;
    if (radio.trouble) {
        return radio.trouble == reason::kReferenceUnlocked ? "NOT LOCKED"
               : radio.trouble == reason::kRadioSilent     ? "NO SAMPLES"
               : radio.trouble == reason::kHostLost        ? "HOST LOST"
                                                           : "CLOCK NOT SET";
    }
    if (radio.setting.reference == "internal") {
        return "free clock";
    }
    // Only a node's radio is watched, and a run's folder does not keep what was seen.
    return (radio.spectrum && radio.status ? "locked, " : "") + radio.setting.reference;
}

}  // namespace

Table table_of(std::vector<std::string> header, std::string alignment, std::size_t mark_column,
               Rows rows) {
    const std::size_t count = rows.size();
    return {std::move(header), std::move(alignment), mark_column, count,
            [rows = std::move(rows)](std::size_t i) { return rows[i]; }};
}

std::string to_csv(const Table& table) {
    std::string text = csv_row(table.header);
    for (std::size_t i = 0; i < table.row_count; ++i) {
        std::vector<std::string> cells = table.row(i).cells;
        cells.resize(table.header.size());
        text += csv_row(cells);
    }
    return text;
}

Table decision_table(const History& history, const Selection& selection) {
    const auto row = [&history, &selection](std::size_t i) {
        // A view may paint between the history's change and its own.
        const History::Id id = i < selection.ids().size() ? selection.ids()[i] : history.end_id();
        if (id < history.first_id() || id >= history.end_id()) {
            return Table::Row{};
        }
        const Entry& entry = history.at(id);
        return Table::Row{
            {std::to_string(entry.round), entry.protocol(), entry.verifier(), entry.peer(),
             word_for(entry.mark), number_text(entry.tof_ns, 2), number_text(entry.distance_m, 3),
             number_text(entry.snr_db, 1), entry.explanation()},
            entry.mark};
    };
    return {{"Round", "Protocol", "Verifier", "Peer", "Verdict", "Flight (ns)", "Distance (m)",
             "SNR (dB)", "Reason"},
            "><<<<>>><",
            4,
            selection.ids().size(),
            row};
}

std::vector<Pair> pairs_of(const scenario::Scenario& setting) {
    std::vector<Pair> pairs;
    for (std::size_t verifier = 0; verifier < setting.nodes.size(); ++verifier) {
        for (std::size_t peer = 0; peer < setting.nodes.size(); ++peer) {
            if (peer != verifier) {
                pairs.push_back({verifier, peer});
            }
        }
    }
    return pairs;
}

Table pair_table(const Session& session) {
    const History& history = session.history();
    const auto latest = session.latest();
    std::map<Pair, controller::Tally> tallies;
    // Nodes may move, so each distance is also compared with its own decision's true one.
    std::map<Pair, controller::Tally> errors;
    for (auto id = history.first_id(); id < history.end_id(); ++id) {
        const Entry& entry = history.at(id);
        const auto shown = latest.find(entry.pair());
        if (shown != latest.end() && history.at(shown->second).stage->world == entry.stage->world &&
            history.at(shown->second).protocol() == entry.protocol()) {
            const auto verdict =
                entry.is_accept() ? protocol::Verdict::accept : protocol::Verdict::reject;
            tallies[entry.pair()].add(verdict, "", if_measured(entry.distance_m));
            errors[entry.pair()].add(
                verdict, "", if_measured(entry.distance_m - entry.geometry.true_m.value_or(NAN)));
        }
    }
    const auto& nodes = session.setting().nodes;
    const double ns_per_m = 1e9 / session.setting().policy().propagation_speed_m_s;
    Rows rows;
    for (const Pair pair : pairs_of(session.setting())) {
        const controller::Tally& tally = tallies[pair];
        const controller::Tally& error = errors[pair];
        const Entry* entry = latest.contains(pair) ? &history.at(latest.at(pair)) : nullptr;
        const std::optional<double> true_m = entry != nullptr
                                                 ? entry->geometry.true_m
                                                 : true_distance_m(session.setting(), pair, 0.0);
        const auto mean_m = [](const controller::Tally& of) {
            return of.measured > 0 ? of.mean_distance_m : NAN;
        };
        rows.push_back(
            {{nodes[pair.verifier].name, nodes[pair.peer].name,
              entry != nullptr ? word_for(entry->mark) : "",
              fmt::format("{} of {}", tally.accepts(), tally.decisions()),
              number_text(true_m.value_or(NAN), 3), number_text(mean_m(tally), 3),
              number_text(mean_m(tally) * ns_per_m, 2), number_text(mean_m(error), 3),
              number_text((error.measured > 0 ? error : tally).deviation_m().value_or(NAN), 3)},
             entry != nullptr ? std::optional(entry->mark) : std::nullopt});
    }
    return table_of({"Verifier", "Peer", "Latest", "Accepted", "Apart (m)", "Mean (m)", "Mean (ns)",
                     "Error (m)", "Std. dev. (m)"},
                    "<<<>>>>>>", 2, std::move(rows));
}

Table neighbor_table(const Session& session) {
    const History& history = session.history();
    const auto neighbors =
        session.cursor() ? history.neighbors(*session.cursor()) : std::map<Pair, History::Id>();
    Rows rows;
    for (std::size_t node = 0; node < session.setting().nodes.size(); ++node) {
        const std::size_t rows_before = rows.size();
        for (auto next = neighbors.lower_bound({node, 0});
             next != neighbors.end() && next->first.verifier == node; ++next) {
            const Entry& entry = history.at(next->second);
            rows.push_back({{entry.verifier(), entry.peer(), word_for(entry.mark)}, entry.mark});
        }
        if (rows.size() == rows_before) {
            rows.push_back({{session.setting().nodes[node].name, "none", ""}});
        }
    }
    return table_of({"Node", "Neighbor", "Entry"}, "<<<", 2, std::move(rows));
}

Table radio_table(const Session& session) {
    Rows rows;
    for (const RadioState& radio : session.radios()) {
        Table::Row row{
            {radio.name, radio.setting.model + " " + radio.setting.serial, lock_text(radio), ""}};
        if (radio.trouble) {
            row.mark = Mark::no_result;
        }
        if (radio.spectrum) {
            row.cells.back() = (radio.spectrum->clipped ? "CLIPS " : "") +
                               number_text(radio.spectrum->loudest_level_db, 1);
        }
        if (const auto& status = radio.status) {
            const protocol::NodeCounters& counted = status->counters;
            for (const std::uint64_t count :
                 {counted.sent, status->frames_detected, status->frames_decoded,
                  counted.bad_signatures, counted.late, counted.underflows, counted.overflows,
                  counted.time_jumps}) {
                row.cells.push_back(std::to_string(count));
            }
        }
        rows.push_back(std::move(row));
    }
    if (rows.empty()) {
        for (const scenario::NamedDevice& radio : scenario::devices_of(session.setting())) {
            rows.push_back({{radio.name, radio.device->args, "not open"}});
        }
    }
    return table_of({"Radio", "Device", "Lock", "dBFS", "Sent", "Detected", "Decoded", "Bad sig.",
                     "Late", "Underflow", "Overflow", "Jumps"},
                    "<<<>>>>>>>>>", 2, std::move(rows));
}

Table delay_table(const calibration::RadioCalibration& calibration) {
    Rows rows;
    for (const calibration::CalibratedRadio& radio : calibration.radios) {
        // Ranging shows only the sum of a transmit and a receive delay, and of two radios only the
        // sum over both.
        const std::optional<double>& sigma_ns = radio.loop_sigma_ns;
        rows.push_back({{radio.name, radio.setting.model + " " + radio.setting.serial,
                         sigma_ns ? fmt::format("{:.3f} ± {:.3f}",
                                                radio.tx_delay_ns + radio.rx_delay_ns, *sigma_ns)
                                  : "not separable",
                         radio.echo_ns ? number_text(*radio.echo_ns, 2) : "not heard"}});
    }
    for (const calibration::CalibratedPair& pair : calibration.pairs) {
        rows.push_back({{pair.from + (pair.one_way ? " to " : " and ") + pair.to,
                         pair.one_way ? "one way" : "mean of both ways",
                         number_text(pair.delay_ns, 3) +
                             (pair.sigma_ns ? " ± " + number_text(*pair.sigma_ns, 3) : "")}});
    }
    return table_of(
        {"Radio or pair", "Device or ranging", "Transmit + receive delay (ns)", "Own echo (ns)"},
        "<<>>", 0, std::move(rows));
}

}  // namespace securend::gui
