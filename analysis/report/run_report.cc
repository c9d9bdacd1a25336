// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/audit_report.h"
#include "analysis/report/calibration_report.h"
#include "analysis/report/network_report.h"
#include "analysis/report/report.h"
#include "results/run-folder/run_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace securend::report {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostDotsInSeries = 1500;
constexpr std::size_t kMostStatements = 8;

class RunReport {
public:
    RunReport(results::RunReader& reader, Page& page)
        : reader_(reader), stages_(reader.stages()), page_(page) {
        reader.for_each_decision([&](const results::StoredDecision& stored) { count(stored); });
    }

    const results::NeighborGraphs& graphs() const { return graphs_; }

    void add_status() {
        const auto& versions = reader_.run().versions;
        const auto engine = versions.find("engine");
        std::string radios;
        if (!stages_.empty()) {
            radios =
                stages_.front()->scenario.is_virtual() ? ", on virtual radios" : ", on real radios";
            radios += engine == versions.end() ? "" : " and the " + engine->second + " engine";
        }
        page_.paragraph(
            fmt::format("{} decisions in {} rounds{}.", decisions_, last_round_, radios));
        for (const std::string& warning : reader_.warnings()) {
            page_.warning(warning);
        }
        std::set<std::string> warnings;
        for (const auto& stage : stages_) {
            for (const std::string& difference : stage->calibration_differences) {
                warnings.insert("Nothing was accepted: " + difference);
            }
            warnings.insert(stage->warnings.begin(), stage->warnings.end());
        }
        for (const std::string& warning : warnings) {
            page_.warning(warning);
        }
    }

    void add_decisions() {
        page_.heading("Decisions");
        std::vector<Cells> rows{{"protocol", "verifier", "peer", "accept", "reject", "no-result",
                                 "mean distance (m)", "reasons"}};
        std::size_t silent = 0;
        for (const controller::Tally& tally : tallies_.all()) {
            // In a large network, most pairs are out of each other's reach.
            if (is_large() && tally.measured == 0 && tally.reasons.size() == 1 &&
                tally.reasons.begin()->first == protocol::reason::kNothingHeard) {
                ++silent;
                continue;
            }
            Cells& row = rows.emplace_back(Cells{tally.protocol, tally.verifier, tally.peer});
            for (const std::uint64_t count : tally.verdicts) {
                row.push_back(std::to_string(count));
            }
            row.push_back(tally.measured > 0 ? fmt::format("{:.3f}", tally.mean_distance_m) : "–");
            row.emplace_back();
            for (const auto& [reason, count] : tally.reasons) {
                if (reason != protocol::reason::kOk) {
                    row.back() +=
                        fmt::format("{}{} ({})", row.back().empty() ? "" : ", ", reason, count);
                }
            }
        }
        page_.table(rows);
        if (silent > 0) {
            page_.paragraph(fmt::format(
                "The table leaves out {} rows in which nothing was ever heard.", silent));
        }
        add_timeline();
        for (const auto& [name, dots] : errors_) {
            page_.figure(
                {.title = "Errors: " + name,
                 .x = {"measured minus true distance (m)"},
                 .y = {"decisions"},
                 .series = {plot::histogram("", dots.y)}},
                fmt::format(
                    "{} ranges, each against the scenario's positions or cables at its time.",
                    dots.y.size()));
        }
    }

    /// Stages that have the same guarantee state it once.
    void add_guarantees() {
        page_.heading("Guarantee");
        std::set<std::vector<std::string>> stated;
        std::vector<std::string> statements;
        for (const auto& stage : stages_) {
            const auto sentences = sentences_of(stage->guarantee, controller::Wording::full);
            if (stated.insert(sentences).second && stated.size() <= kMostStatements) {
                statements.push_back(fmt::format("From round {}. {}", stage->first_round,
                                                 fmt::join(sentences, " ")));
            }
        }
        if (stated.size() > kMostStatements) {
            statements.push_back(
                fmt::format("The table of stages below has the other {} guarantees.",
                            stated.size() - kMostStatements));
        }
        page_.list(statements);
    }

    void add_stages() {
        page_.heading("The fastest relay that each stage was sure to catch");
        std::vector<Cells> rows{{"from round", "protocol", "R (m)", "ε (m)", "with probability",
                                 "theorem (ns)", "relay of every frame (ns)",
                                 "of one direction (ns)", "of any frames (ns)",
                                 "that reshapes (ns)"}};
        for (const auto& stage : stages_) {
            const scenario::ProtocolSection& rules = stage->scenario.protocol;
            const controller::Guarantee& guarantee = stage->guarantee;
            const std::optional<double> limit_s = controller::paper_limit_s(stage->scenario);
            const auto& spot = guarantee.blind_spot();
            Cells& row = rows.emplace_back(
                Cells{std::to_string(stage->first_round), rules.kind, number(rules.range_m),
                      number(rules.tolerance_m),
                      spot ? calibration::percent(guarantee.catch_probability) : "–",
                      limit_s ? number(1e9 * *limit_s) : "–"});
            using protocol::BlindSpot;
            for (const auto part : {&BlindSpot::every_frame_s, &BlindSpot::one_direction_s,
                                    &BlindSpot::any_frame_s}) {
                row.push_back(spot ? number(1e9 * ((*spot).*part)) : "–");
            }
            row.push_back(guarantee.reshaping ? number(1e9 * guarantee.reshaping->any_frame_s)
                                              : "–");
        }
        page_.table(rows);
    }

    /// Leaves out the protocols and ways of ranging that the run did not use, or gave no guarantee
    /// for.
    void add_calibration(calibration::RadioCalibration calibration) {
        std::set<std::string> methods;
        std::set<std::pair<std::string, std::string>> used;
        for (const auto& stage : stages_) {
            const std::string method = controller::method_name(stage->scenario.policy().method());
            methods.insert(method);
            if (stage->guarantee.forwarding) {
                used.emplace(stage->scenario.protocol.kind, method);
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
    bool is_large() const { return stages_.front()->scenario.nodes.size() > 5; }

    void count(const results::StoredDecision& stored) {
        const protocol::Decision& decision = stored.decision;
        ++decisions_;
        last_round_ = decision.round;
        tallies_.add(decision);
        add_to(graphs_, stored);
        const std::optional<double>& true_m = stored.geometry.true_m;
        if (decision.distance_m && true_m && protocol::find_kind(decision.protocol) != nullptr) {
            plot::Series& dots =
                errors_[fmt::format("{}, {}{}", decision.protocol, name_of(decision.verdict),
                                    stored.geometry.relayed.value_or(false) ? ", relayed" : "")];
            dots.x.push_back(static_cast<double>(decision.round));
            dots.y.push_back(*decision.distance_m - *true_m);
        }
    }

    void add_timeline() {
        plot::Figure figure{
            .title = "Errors by round", .x = {"round"}, .y = {"measured minus true distance (m)"}};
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

    const results::RunReader& reader_;
    const std::vector<std::shared_ptr<const results::MappedStage>>& stages_;
    Page& page_;
    std::uint64_t decisions_ = 0;
    std::uint64_t last_round_ = 0;
    controller::Tallies tallies_;
    results::NeighborGraphs graphs_;
    /// Each protocol and verdict has a series of errors against rounds.
    std::map<std::string, plot::Series> errors_;
};

}  // namespace

Page report_on_run(const fs::path& folder) {
    results::RunReader reader(folder);
    Page page("Run", reader.folder().string());
    RunReport report(reader, page);
    report.add_status();
    const std::optional<audit::Report> audit = add_audit_verdict(reader.folder(), page);
    report.add_guarantees();
    add_network(report.graphs(), page);
    report.add_decisions();
    if (audit) {
        add_audit_details(*audit, page);
    }
    report.add_stages();
    if (const auto calibration = reader.read_calibration()) {
        report.add_calibration(*calibration);
    }
    page.heading("Versions");
    std::vector<Cells> rows{{"part", "version"}};
    for (const auto& [part, version] : reader.run().versions) {
        rows.push_back({part, version});
    }
    page.table(rows);
    return page;
}

}  // namespace securend::report
