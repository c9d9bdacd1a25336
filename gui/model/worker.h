// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/run_reader.h"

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

/// What a worker has to tell since the window last asked. Its size is bounded: of the lists the
/// oldest items go, and of everything else only the latest stays.
struct Mail {
    static constexpr std::size_t kMostEntries = 4096;

    std::deque<Entry> entries;
    std::optional<Progress> progress;
    std::optional<std::filesystem::path> folder;
    /// The stage of the last whole round, and how many of the window's changes came before it.
    std::shared_ptr<const Stage> stage;
    std::size_t changes_taken = 0;
    std::uint64_t round = 0;
    std::vector<RadioState> radios;
    std::optional<calibration::RadioCalibration> calibration;
    std::unique_ptr<OpenedRun> opened;
    std::string refusal;
    std::string failure;
    bool failure_is_bad_input = false;
    bool done = false;
};

/// What the window has asked of a run since the last round.
struct Requests {
    /// A later value of a key replaces earlier ones of it, and of its parts.
    std::vector<scenario::Setting> settings;
    /// Of all the changes so far.
    std::size_t count = 0;
    bool cycle_protocols = false;
};

/// One job on a thread of its own. It never waits for the window, nor the window for it.
class Worker {
public:
    using Job = std::function<void(Worker&)>;

    /// `previous` is stopped, and the job begins once that has let go of its radios.
    Worker(Job job, std::unique_ptr<Worker> previous);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker();

    // For the window.
    void stop();
    /// Nothing if there is no news.
    std::optional<Mail> take_mail();
    void request(const std::vector<scenario::Setting>& settings, bool cycle_protocols);
    std::size_t requests_made();

    // For the job.
    const std::atomic<bool>& stopped() const { return stopped_; }
    void post(const std::function<void(Mail&)>& write);
    Requests take_requests();
    /// Returns early when stopped.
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
