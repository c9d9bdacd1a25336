// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/audit_report.h"
#include "analysis/report/calibration_report.h"
#include "analysis/report/report.h"
#include "common/json_fields.h"
#include "common/line_reader.h"
#include "common/text_file.h"
#include "controller/experiment/node_settings.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/records.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace securend::report {
namespace {

namespace fs = std::filesystem;
using protocol::Verdict;

constexpr std::size_t kRunFormat = 1;
constexpr std::size_t kMostDotsInSeries = 1500;
constexpr std::size_t kMostStatements = 50;

struct StageRecord {
    std::uint64_t first_round = 0;
    std::vector<std::string> calibration_differences;
    std::vector<std::string> warnings;
    std::string toml;
    scenario::Scenario scenario;
    controller::Guarantee guarantee;
};

struct RunRecord {
    bool completed = false;
    std::optional<std::uint64_t> rounds_done;
    std::map<std::string, std::string> versions;
};

struct Schema {
    static void fields(StageRecord& value, auto& field) {
        field("first_round", value.first_round);
        field("calibration_differences", value.calibration_differences);
        field("warnings", value.warnings);
        field("scenario", value.toml);
    }
    static void fields(RunRecord& value, auto& field) {
        field("completed", value.completed);
        field("rounds_done", value.rounds_done);
        field("versions", value.versions);
    }
};

template <typename Record>
Record record_in(std::string_view text, const fs::path& file, std::size_t line) {
    const json::Reader<Schema> reader{file.string(), line};
    const json::Json object = json::parsed(text, reader.file, line);
    reader.require_format(object, kRunFormat);
    Record record;
    reader.read(object, "", record);
    return record;
}

/// A last line that a crash cut short is left out, with a warning.
void for_each_line(const fs::path& path, const RunRecord& run, Page& page,
                   const std::function<void(std::string_view, std::size_t)>& take) {
    LineReader lines(path, run.completed);
    if (!lines.for_each([&](std::string_view text) { take(text, lines.line()); })) {
        page.warning(fmt::format("The last line of {} is cut short, and was left out.",
                                 path.filename().string()));
    }
}

struct PairTally {
    std::array<std::uint64_t, 3> verdicts{};
    std::map<std::string, std::uint64_t> reasons;
    std::uint64_t measured = 0;
    double sum_m = 0.0;
};

class RunReport {
public:
    RunReport(const fs::path& folder, const RunRecord& run, Page& page) : page_(page) {
        const fs::path stages = folder / "stages.jsonl";
        for_each_line(stages, run, page, [&](std::string_view text, std::size_t line) {
            auto stage = record_in<StageRecord>(text, stages, line);
            stage.scenario = scenario::parse_scenario(stage.toml, stages);
            stage.guarantee = controller::guarantee_in_stage(text, stages.string(), line);
            stages_[stage.first_round] = std::move(stage);
        });
        const fs::path decisions = folder / "decisions.jsonl";
        for_each_line(decisions, run, page, [&](std::string_view text, std::size_t line) {
            count(controller::decision_from_json(text, decisions.string(), line));
        });
    }

    void add_status(const RunRecord& run) {
        const bool is_real = !stages_.empty() && !stages_.begin()->second.scenario.is_virtual();
        page_.paragraph(fmt::format("{} decisions in {} rounds{}.", decisions_, last_round_,
                                    stages_.empty() ? ""
                                    : is_real       ? ", on real radios"
                                                    : ", on virtual radios"));
        if (!run.completed) {
            page_.warning(
                run.rounds_done
                    ? "The run was stopped before its end."
                    : "The run was killed, or is still going on. This is what it has written.");
        }
        std::set<std::string> warnings;
        for (const auto& [round, stage] : stages_) {
            for (const std::string& difference : stage.calibration_differences) {
                warnings.insert("Nothing was accepted: " + difference);
            }
            warnings.insert(stage.warnings.begin(), stage.warnings.end());
        }
        for (const std::string& warning : warnings) {
            page_.warning(warning);
        }
    }

    void add_decisions() {
        page_.heading("Decisions");
        std::vector<Cells> rows{{"protocol", "verifier", "peer", "accept", "reject", "no-result",
                                 "mean distance (m)", "reasons"}};
        for (const auto& [names, tally] : tallies_) {
            Cells& row = rows.emplace_back(names.begin(), names.end());
            for (const std::uint64_t count : tally.verdicts) {
                row.push_back(std::to_string(count));
            }
            row.push_back(
                tally.measured > 0
                    ? fmt::format("{:.3f}", tally.sum_m / static_cast<double>(tally.measured))
                    : "–");
            row.emplace_back();
            for (const auto& [reason, count] : tally.reasons) {
                row.back() +=
                    fmt::format("{}{} ({})", row.back().empty() ? "" : ", ", reason, count);
            }
        }
        page_.table(rows);
        add_timeline();
        for (const auto& [name, dots] : errors_) {
            page_.figure(
                {.title = "Errors: " + name,
                 .x = {"measured minus stated distance (m)"},
                 .y = {"decisions"},
                 .series = {plot::histogram("", dots.y)}},
                fmt::format("{} ranges, against the scenario's positions.", dots.y.size()));
        }
    }

    void add_stages() {
        page_.heading("The fastest relay that the run was sure to catch");
        std::vector<Cells> rows{{"from round", "protocol", "R (m)", "ε (m)", "with probability",
                                 "theorem (ns)", "relay of every frame (ns)",
                                 "of one direction (ns)", "of any frames (ns)",
                                 "that reshapes (ns)"}};
        std::set<std::vector<std::string>> stated;
        std::vector<std::string> statements;
        for (const auto& [round, stage] : stages_) {
            const scenario::ProtocolSection& rules = stage.scenario.protocol;
            const controller::Guarantee& guarantee = stage.guarantee;
            const std::optional<double> limit_s = controller::paper_limit_s(stage.scenario);
            const auto& spot = guarantee.blind_spot();
            Cells& row = rows.emplace_back(Cells{
                std::to_string(round), rules.kind, number(rules.range_m), number(rules.tolerance_m),
                spot ? calibration::percent(guarantee.catch_probability) : "–",
                limit_s ? number(1e9 * *limit_s) : "–"});
            using protocol::BlindSpot;
            for (const auto part : {&BlindSpot::every_frame_s, &BlindSpot::one_direction_s,
                                    &BlindSpot::any_frame_s}) {
                row.push_back(spot ? number(1e9 * ((*spot).*part)) : "–");
            }
            row.push_back(guarantee.reshaping ? number(1e9 * guarantee.reshaping->any_frame_s)
                                              : "–");

            const auto sentences = sentences_of(guarantee, controller::Wording::full);
            if (stated.size() < kMostStatements && stated.insert(sentences).second) {
                statements.push_back(
                    fmt::format("From round {}. {}", round, fmt::join(sentences, " ")));
            }
        }
        page_.list(statements);
        page_.table(rows);
    }

    /// Leaves out the protocols and ways of ranging that the run did not use, or gave no guarantee
    /// for.
    void add_calibration(calibration::RadioCalibration calibration) {
        std::set<std::string> methods;
        std::set<std::pair<std::string, std::string>> used;
        for (const auto& [round, stage] : stages_) {
            const std::string method = controller::method_name(stage.scenario.policy().method());
            methods.insert(method);
            if (stage.guarantee.forwarding) {
                used.emplace(stage.scenario.protocol.kind, method);
            }
        }
        std::erase_if(calibration.methods,
                      [&](const auto& method) { return !methods.contains(method.first); });
        std::erase_if(calibration.caught, [&](const auto& caught) {
            return !used.contains({caught.protocol, caught.method});
        });
        add_radio_calibration(calibration, page_);
    }

private:
    std::optional<double> stated_distance_m(const protocol::Decision& decision) const {
        const auto later = stages_.upper_bound(decision.round);
        if (later == stages_.begin()) {
            return std::nullopt;
        }
        const std::vector<scenario::Node>& nodes = std::prev(later)->second.scenario.nodes;
        const auto verifier = std::ranges::find(nodes, decision.verifier, &scenario::Node::name);
        const auto peer = std::ranges::find(nodes, decision.peer, &scenario::Node::name);
        if (verifier == nodes.end() || peer == nodes.end() || !verifier->has_position ||
            !peer->has_position) {
            return std::nullopt;
        }
        return protocol::distance_between(verifier->position_m, peer->position_m);
    }

    void count(const protocol::Decision& decision) {
        ++decisions_;
        last_round_ = std::max(last_round_, decision.round);
        PairTally& tally = tallies_[{decision.protocol, decision.verifier, decision.peer}];
        ++tally.verdicts.at(static_cast<std::size_t>(decision.verdict));
        if (decision.verdict != Verdict::accept) {
            ++tally.reasons[decision.reason];
        }
        if (!decision.distance_m) {
            return;
        }
        ++tally.measured;
        tally.sum_m += *decision.distance_m;
        const std::optional<double> stated_m = stated_distance_m(decision);
        if (stated_m && protocol::find_kind(decision.protocol) != nullptr) {
            plot::Series& dots =
                errors_[fmt::format("{}, {}", decision.protocol, name_of(decision.verdict))];
            dots.x.push_back(static_cast<double>(decision.round));
            dots.y.push_back(*decision.distance_m - *stated_m);
        }
    }

    void add_timeline() {
        plot::Figure figure{.title = "Errors by round",
                            .x = {"round"},
                            .y = {"measured minus stated distance (m)"}};
        bool thinned = false;
        for (const auto& [name, dots] : errors_) {
            plot::Series& series =
                figure.series.emplace_back(plot::Series{name, plot::Style::scatter});
            const std::size_t stride = 1 + dots.x.size() / kMostDotsInSeries;
            thinned = thinned || stride > 1;
            for (std::size_t i = 0; i < dots.x.size(); i += stride) {
                series.x.push_back(dots.x[i]);
                series.y.push_back(dots.y[i]);
            }
        }
        page_.figure(figure, thinned ? "An even choice of the decisions that measured a distance."
                                     : "Each decision that measured a distance.");
    }

    Page& page_;
    /// By their first rounds.
    std::map<std::uint64_t, StageRecord> stages_;
    std::uint64_t decisions_ = 0;
    std::uint64_t last_round_ = 0;
    /// By protocol, verifier and peer.
    std::map<std::array<std::string, 3>, PairTally> tallies_;
    /// Rounds and errors, by protocol and verdict.
    std::map<std::string, plot::Series> errors_;
};

}  // namespace

Page report_on_run(const fs::path& folder) {
    if (std::error_code ignored; !fs::exists(folder / "run.json", ignored)) {
        throw InputError(folder.string(), 0, "is not the folder of a run: it has no run.json");
    }
    const auto run = record_in<RunRecord>(read_text_file(folder / "run.json", kLargestJsonBytes),
                                          folder / "run.json", 0);
    Page page("Run", folder.string());
    RunReport report(folder, run, page);
    report.add_status(run);
    report.add_decisions();
    add_audit(folder, page);
    report.add_stages();
    if (fs::exists(folder / "calibration.json")) {
        report.add_calibration(calibration::read_radio_calibration(folder / "calibration.json"));
    }
    page.heading("Versions");
    std::vector<Cells> rows{{"part", "version"}};
    for (const auto& [part, version] : run.versions) {
        rows.push_back({part, version});
    }
    page.table(rows);
    return page;
}

}  // namespace securend::report
