// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/replay/run_record.h"

namespace securend::recording {

/// A no-result has this reason where the recording lacks an exchange's samples.
inline constexpr std::string_view kNotRecorded = "not-recorded";

/// A replay puts a recorded run through the receiver and the protocols again. It needs no private
/// key.
class Replay {
public:
    struct Result {
        controller::RunSummary summary;
        std::uint64_t decisions = 0;
        /// This many decisions have another reason, and so perhaps another verdict, than in the
        /// run.
        std::uint64_t changed = 0;
    };

    /// Reads and checks the whole folder. `settings` may change thresholds, and nothing that
    /// shaped what went on the air. Throws InputError.
    Replay(const std::filesystem::path& folder, const std::vector<scenario::Setting>& settings);
    ~Replay();

    const std::vector<std::string>& warnings() const { return warnings_; }

    /// Returns at the end of the recorded exchanges, or when `stop` is set. Call it once.
    Result run(std::vector<controller::Observer*> observers, const std::atomic<bool>& stop);

private:
    class RecordedTestbed;

    RunRecord record_;
    std::vector<std::string> warnings_;
    std::unique_ptr<RecordedTestbed> testbed_;
};

}  // namespace securend::recording
