// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/opened_run.h"
#include "gui/model/survey.h"

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace securend::gui {

struct Progress {
    std::string step;
    double share_done = 0.0;
};

/// Mail holds a worker's news since the window last asked. Its size is bounded: a list drops its
/// oldest items, and everything else keeps only its latest value.
struct Mail {
    static constexpr std::size_t kMostEntries = 4096;

    std::deque<Entry> entries;
    std::optional<Progress> progress;
    std::optional<std::filesystem::path> folder;
    /// The last whole round ran in this stage, after `changes_taken` of the window's changes.
    std::shared_ptr<const MappedStage> stage;
    std::size_t changes_taken = 0;
    std::uint64_t round = 0;
    std::vector<RadioState> radios;
    std::optional<calibration::RadioCalibration> calibration;
    std::optional<SurveyState> survey;
    std::unique_ptr<OpenedRun> opened;
    std::string refusal;
    std::string failure;
    bool failure_is_bad_input = false;
    bool done = false;
};

/// This holds what the window has asked of a run since the last round.
struct Requests {
    /// A later value of a key replaces earlier ones of it, and of its parts.
    std::vector<scenario::Setting> settings;
    /// This counts all the changes since the run began.
    std::size_t count = 0;
    bool cycle_protocols = false;
};

/// A worker runs one job on a thread of its own. It never waits for the window, nor the window for
/// it.
class Worker {
public:
    using Job = std::function<void(Worker&)>;

    /// `previous` is stopped, and the job begins once that has let go of its radios.
    Worker(Job job, std::unique_ptr<Worker> previous);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker();

    // The window calls these.
    void stop();
    /// Gives nothing if there is no news.
    std::optional<Mail> take_mail();
    void request(const std::vector<scenario::Setting>& settings, bool cycle_protocols);
    std::size_t requests_made();

    // The job calls these.
    const std::atomic<bool>& stopped() const { return stopped_; }
    void post(const std::function<void(Mail&)>& write);
    Requests take_requests();
    /// It returns early if the worker is stopped.
    void rest_until(std::chrono::steady_clock::time_point time);

private:
    void work(const Job& job);

    std::atomic<bool> stopped_ = false;
    std::mutex mutex_;
    std::condition_variable woken_;
    std::optional<Mail> mail_;
    Requests requests_;
    std::thread thread_;
};

}  // namespace securend::gui
