// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/tables.h"

#include "common/csv.h"

#include <fmt/core.h>

namespace securend::gui {
namespace {

using Rows = std::vector<Table::Row>;

struct PairTally {
    std::size_t decisions = 0;
    std::size_t accepts = 0;
    double measured = 0.0;
    double mean_m = 0.0;
    double squares_m2 = 0.0;

    void add(const Entry& entry) {
        ++decisions;
        accepts += entry.is_accept() ? 1 : 0;
        if (entry.is_measured()) {
            const double step_m = entry.distance_m - mean_m;
            mean_m += step_m / ++measured;
            squares_m2 += step_m * (entry.distance_m - mean_m);
        }
    }
};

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
    return (radio.spectrum && radio.counters ? "locked, " : "") + radio.setting.reference;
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
    std::map<Pair, PairTally> tallies;
    for (auto id = history.first_id(); id < history.end_id(); ++id) {
        const Entry& entry = history.at(id);
        const auto shown = latest.find(entry.pair);
        if (shown != latest.end() && history.at(shown->second).stage->world == entry.stage->world &&
            history.at(shown->second).protocol() == entry.protocol()) {
            tallies[entry.pair].add(entry);
        }
    }
    const auto& nodes = session.setting().nodes;
    const double ns_per_m = 1e9 / session.setting().policy().propagation_speed_m_s;
    Rows rows;
    for (const Pair pair : pairs_of(session.setting())) {
        const PairTally& tally = tallies[pair];
        const double mean_m = tally.measured > 0 ? tally.mean_m : NAN;
        const double spread_m =
            tally.measured > 1 ? std::sqrt(tally.squares_m2 / (tally.measured - 1)) : NAN;
        const double apart_m = stated_distance_m(session.setting(), pair).value_or(NAN);
        const auto mark =
            latest.contains(pair) ? std::optional(history.at(latest.at(pair)).mark) : std::nullopt;
        rows.push_back(
            {{nodes[pair.verifier].name, nodes[pair.peer].name, mark ? word_for(*mark) : "",
              fmt::format("{} of {}", tally.accepts, tally.decisions), number_text(apart_m, 3),
              number_text(mean_m, 3), number_text(mean_m * ns_per_m, 2), number_text(spread_m, 3)},
             mark});
    }
    return table_of({"Verifier", "Peer", "Latest", "Accepted", "Apart (m)", "Mean (m)", "Mean (ns)",
                     "Std. dev. (m)"},
                    "<<<>>>>>", 2, std::move(rows));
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
        if (const std::optional<RadioCounters>& counted = radio.counters) {
            for (const std::uint64_t count :
                 {counted->sent, counted->detected, counted->decoded, counted->bad_signatures,
                  counted->late, counted->underflows, counted->overflows, counted->time_jumps}) {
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
        rows.push_back(
            {{radio.name, radio.setting.model + " " + radio.setting.serial,
              number_text(radio.tx_delay_ns, 2), number_text(radio.rx_delay_ns, 2),
              radio.loop_sigma_ns ? number_text(*radio.loop_sigma_ns, 3) : "undetermined",
              radio.echo_ns ? number_text(*radio.echo_ns, 2) : "not heard"}});
    }
    return table_of({"Radio", "Device", "Transmit delay (ns)", "Receive delay (ns)",
                     "Error of sum (ns)", "Own echo (ns)"},
                    "<<>>>>", 0, std::move(rows));
}

}  // namespace securend::gui
