// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/opened_run.h"

#include "results/run-folder/run_reader.h"

#include <fmt/core.h>

namespace securend::gui {

OpenedRun read_run(const std::filesystem::path& path, const std::atomic<bool>& stop) {
    results::RunReader reader(path);
    OpenedRun run{reader.folder()};
    if (reader.stages().empty()) {
        // Any decision would lack its stage, which the reader refuses.
        reader.for_each_decision([](const results::StoredDecision&) {});
        run.remark = "This run ended before its first round, and holds nothing to show.";
        return run;
    }
    run.document = Document::of_run(run.folder);
    for (const auto& [name, setting] : reader.run().start.radios) {
        run.radios.push_back({name, setting});
    }
    for (const controller::StationStatus& node : reader.run().nodes) {
        const auto radio = std::ranges::find(run.radios, node.name, &RadioState::name);
        if (radio != run.radios.end()) {
            radio->status = node;
        }
    }
    try {
        run.calibration = reader.read_calibration();
    } catch (const InputError& error) {
        run.remark = fmt::format("The run is shown without its calibration. {}", error.what());
    }
    reader.for_each_decision(
        [&](const results::StoredDecision& stored) {
            Entry entry = entry_of(stored.decision, stored.stage, stored.geometry);
            entry.file_offset = stored.offset;
            run.history.add(std::move(entry));
        },
        stop);
    if (run.history.first_id() > 0) {
        run.remark = fmt::format("Only the last {} of this run's {} decisions are shown.",
                                 kMostOpenedDecisions, run.history.end_id());
    } else if (reader.was_cut_off()) {
        run.remark = fmt::format(
            "This run was cut off, or is still going. Its {} whole decisions are shown.",
            run.history.end_id());
    }
    return run;
}

protocol::Decision read_decision(const std::filesystem::path& folder, const History& history,
                                 History::Id id) {
    const Entry& entry = history.at(id);
    const auto decision = results::read_decision(folder, entry.file_offset);
    if (!decision || decision->round != entry.round || decision->time != entry.time) {
        throw InputError((folder / "decisions.jsonl").string(), 0,
                         "has changed since it was opened; open the run again");
    }
    return *decision;
}

}  // namespace securend::gui
