// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/line_reader.h"
#include "results/run-folder/geometry.h"
#include "results/run-folder/run_records.h"

namespace securend::results {

/// A decision as a run's folder gives it back. It lacks the CIR, which `read_decision` gives.
struct StoredDecision {
    protocol::Decision decision;
    std::shared_ptr<const MappedStage> stage;
    Geometry geometry;
    /// Its line starts this many bytes into decisions.jsonl.
    std::uint64_t offset = 0;
};

/// Reads a run's folder for the window, the reports, the export and replay. The run may have been
/// killed, or may still be going on. Damage gives an InputError that names the file and the line.
class RunReader {
public:
    /// `path` is the folder, its run.json or one of its .jsonl files.
    explicit RunReader(const std::filesystem::path& path);

    /// Tells whether the path names a run rather than some other kind of file.
    static bool is_meant(const std::filesystem::path& path);

    const std::filesystem::path& folder() const { return folder_; }
    const RunFile& run() const { return run_; }

    /// They are in the order of their rounds. There is none if the run ended before its first.
    const std::vector<std::shared_ptr<const MappedStage>>& stages() const { return stages_; }

    /// Gives nothing if the run had no calibration.
    std::optional<calibration::RadioCalibration> read_calibration() const;

    /// Gives the true readings of virtual radios' clocks. Real radios have none.
    std::vector<controller::ClockTruth> read_truth();

    std::vector<SettingOutline> read_settings();

    /// Hands over the decisions that were on disk when the folder was opened, until `stop` is set.
    /// An InputError that `take` throws gets the decision's file and line.
    void for_each_decision(const std::function<void(const StoredDecision&)>& take,
                           const std::atomic<bool>& stop = false);

    /// Says in sentences what the run lacks, as far as it has been read.
    std::vector<std::string> warnings() const;
    bool was_cut_off() const { return !run_.rounds_done || !cut_files_.empty(); }

private:
    void read_stages();
    void read_lines(const char* name, bool must_exist,
                    const std::function<bool(std::string_view, const LineReader&)>& take);

    std::filesystem::path folder_;
    RunFile run_;
    bool has_all_files_ = false;
    std::uintmax_t decisions_bytes_ = 0;
    std::vector<std::shared_ptr<const MappedStage>> stages_;
    std::vector<std::string> cut_files_;
};

/// Reads the whole decision at StoredDecision::offset. It gives nothing if no decision is there.
std::optional<protocol::Decision> read_decision(const std::filesystem::path& folder,
                                                std::uint64_t offset);

}  // namespace securend::results
