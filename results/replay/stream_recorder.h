// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/sample_listener.h"
#include "results/sigmf/sigmf_writer.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace securend::recording {

/// Records one radio. The radio's thread only queues samples; a thread of the recorder's own finds
/// the frames in them, and writes.
///
/// When the queue is full a virtual radio waits. A real one cannot, so its recording ends there.
class StreamRecorder final : public controller::SampleListener {
public:
    /// This many samples last 1.3 s at 25 MS/s.
    static constexpr std::size_t kMostQueuedSamples = std::size_t{1} << 25U;

    explicit StreamRecorder(RecordedRadio radio,
                            std::size_t most_queued_samples = kMostQueuedSamples);
    StreamRecorder(const StreamRecorder&) = delete;
    StreamRecorder& operator=(const StreamRecorder&) = delete;
    ~StreamRecorder() override { finish(0); }

    void on_samples(const Timestamp& first, bool follows_on,
                    std::span<const std::complex<float>> samples) override;
    void on_retune(double center_freq_hz) override;

    /// Starts writing. The samples that came before are kept in the queue until then.
    void begin(const std::filesystem::path& folder);

    /// Leaves out all but the latest samples so far. Call it only before `begin`.
    void skip_ahead();

    /// Waits a moment for the stream to reach `least_samples`, and completes the files.
    void finish(std::uint64_t least_samples);

    /// Says why the recording has ended early, if it has.
    std::optional<std::string> trouble() const;

    const std::string& name() const { return radio_.name; }

private:
    struct Chunk {
        Timestamp first;
        bool follows_on = false;
        std::vector<std::complex<float>> samples;
        std::optional<double> center_freq_hz;
    };

    std::optional<Chunk> next_chunk();
    void write_until_finished(const std::filesystem::path& folder);
    void give_up(const std::string& cause);

    const RecordedRadio radio_;
    const std::size_t most_chunks_;

    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<Chunk> queue_;
    std::uint64_t samples_seen_ = 0;
    std::uint64_t samples_skipped_ = 0;
    bool begun_ = false;
    bool finishing_ = false;
    std::optional<double> center_freq_hz_;
    std::optional<std::string> trouble_;
    std::thread writer_;
};

}  // namespace securend::recording
