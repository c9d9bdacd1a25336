// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/atomic_file.h"
#include "common/line_file.h"
#include "controller/experiment/experiment.h"

namespace securend::results {

/// Writes a run's folder as the run goes. However the run ends, the folder opens. It holds no
/// absolute path, and a copy of each file that its scenario names, except for private keys.
class RunFolder final : public controller::Observer {
public:
    /// Makes nothing until the run starts. Throws InputError at once if the folder cannot be
    /// used, or if it holds anything and `if_exists` refuses.
    RunFolder(std::filesystem::path folder, IfExists if_exists,
              std::map<std::string, std::string> versions);

    void on_start(const controller::RunStart& start) override;
    void on_stage(const controller::Stage& stage) override;
    void on_setting(const controller::TraceSetting& setting) override;
    void on_truth(const controller::ClockTruth& truth) override;
    void on_event(const controller::TraceEvent& event) override;
    void on_decision(const protocol::Decision& decision) override;
    void on_end(const controller::RunSummary& summary) override;

    /// Gives the text of run.json as it stands.
    const std::string& run_json() const { return run_json_; }

private:
    void claim_folder();
    void flush_events();
    scenario::Scenario portable(scenario::Scenario scenario);
    std::filesystem::path name_in_folder(std::string_view key, const std::filesystem::path& file);

    std::filesystem::path folder_;
    IfExists if_exists_;
    std::map<std::string, std::string> versions_;
    controller::RunStart start_;
    std::string run_json_;
    std::optional<LineFile> stages_;
    std::optional<LineFile> setting_;
    std::optional<LineFile> truth_;
    std::optional<LineFile> events_;
    std::optional<LineFile> decisions_;
    /// Each file that has been copied into the folder is listed with its name there.
    std::map<std::filesystem::path, std::filesystem::path> copies_;
    std::string unwritten_events_;
};

}  // namespace securend::results

namespace securend::controller {
using results::RunFolder;
}
