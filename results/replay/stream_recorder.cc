// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/stream_recorder.h"

#include "phy/decoder.h"
#include "phy/detector.h"
#include "phy/kernels.h"
#include "results/sigmf/frame_span.h"

#include <cmath>
#include <utility>

namespace securend::recording {
namespace {

using phy::Index;

constexpr std::size_t kChunkSamples = std::size_t{1} << 16U;
/// A virtual radio can wait, so its queue only has to keep the writer busy.
constexpr std::size_t kMostVirtualChunks = 8;
/// This many samples are always kept after a break in the stream, so that its time is on record.
constexpr Index kOpeningSamples = 4096;

/// Chooses what to keep of a stream, and marks its frames and gaps.
/// An Index counts from the stream's last break.
class ExcerptWriter {
public:
    ExcerptWriter(const std::filesystem::path& folder, const RecordedRadio& radio,
                  std::uint64_t first_index)
        : settings_(radio.receiver),
          keep_(radio.keep),
          excerpt_samples_(static_cast<Index>(longest_excerpt_samples(settings_.waveform))),
          detector_(settings_),
          decoder_(settings_),
          file_(folder, radio),
          stream_samples_(first_index) {}

    void take(const Timestamp& first, bool follows_on, phy::SampleSpan samples) {
        if (!follows_on) {
            restart(first);
        }
        recent_.insert(recent_.end(), samples.begin(), samples.end());
        received_ += std::ssize(samples);
        keep(0, keep_ == Keep::everything ? received_ : std::min(received_, kOpeningSamples));
        detector_.push(samples, [this](phy::Burst burst) { take_burst(std::move(burst)); });
        const Index needed = std::min(std::ssize(recent_), excerpt_samples_ + phy::kBlockSamples);
        recent_.erase(recent_.begin(), recent_.end() - needed);

        stream_samples_ += samples.size();
        // The checkpoints come at growing intervals, so that their cost stays in proportion to the
        // recording.
        if (stream_samples_ >= next_checkpoint_) {
            file_.checkpoint(stream_samples_);
            next_checkpoint_ = stream_samples_ + std::max(stream_samples_ / 8, kChunkSamples * 64);
        }
    }

    /// The next samples that are kept begin a capture, if this carrier is a new one.
    void tune(std::optional<double> center_freq_hz) {
        is_retuned_ = is_retuned_ || center_freq_hz != origin_.center_freq_hz;
        origin_.center_freq_hz = center_freq_hz;
    }

    void finish(const std::optional<std::string>& cut_short) {
        file_.finish(stream_samples_, cut_short);
    }

private:
    double place_of(const Timestamp& time) const {
        return (time - origin_.time) * settings_.sample_rate_hz;
    }

    void restart(const Timestamp& first) {
        CaptureStart next{first, stream_samples_, 0, std::nullopt, origin_.center_freq_hz};
        if (received_ > 0) {
            next.gap_s = first - detector_.next_sample_time();
            next.global_index =
                origin_.global_index + std::max<Index>(received_, std::llround(place_of(first)));
        }
        origin_ = next;
        detector_.restart(first);
        decoder_.restart();
        recent_.clear();
        received_ = kept_until_ = 0;
    }

    void keep(Index from, Index until) {
        from = std::max(from, kept_until_);
        if (from >= until) {
            return;
        }
        if (from == 0) {
            file_.begin_capture(origin_);
        } else if (from > kept_until_ || is_retuned_) {
            file_.begin_capture({origin_.time.plus_samples(from, settings_.sample_rate_hz),
                                 origin_.stream_index + from, origin_.global_index + from,
                                 std::nullopt, origin_.center_freq_hz});
        }
        is_retuned_ = false;
        file_.write(phy::SampleSpan(recent_).last(received_ - from).first(until - from));
        kept_until_ = until;
    }

    void take_burst(phy::Burst burst) {
        const Index end = std::llround(place_of(burst.time)) + std::ssize(burst.samples);
        // The excerpt starts on the detector's grid of blocks, so that a replay finds the frame in
        // the same way.
        keep((end - excerpt_samples_) / phy::kBlockSamples * phy::kBlockSamples, end);
        if (const std::optional<Reception> reception = decoder_.decode(std::move(burst))) {
            file_.annotate(*reception, static_cast<double>(file_.samples()) -
                                           static_cast<double>(kept_until_) +
                                           place_of(reception->time));
        }
    }

    phy::ReceiverSettings settings_;
    Keep keep_;
    Index excerpt_samples_;
    phy::Detector detector_;
    phy::Decoder decoder_;
    SigmfWriter file_;

    CaptureStart origin_;
    bool is_retuned_ = false;
    phy::Samples recent_;
    Index received_ = 0;
    Index kept_until_ = 0;
    /// This counts the samples that have been dealt with in full.
    std::uint64_t stream_samples_ = 0;
    std::uint64_t next_checkpoint_ = 0;
};

}  // namespace

StreamRecorder::StreamRecorder(RecordedRadio radio, std::size_t most_queued_samples)
    : radio_(std::move(radio)), most_chunks_(most_queued_samples / kChunkSamples) {}

void StreamRecorder::on_samples(const Timestamp& first, bool follows_on,
                                std::span<const std::complex<float>> samples) {
    std::unique_lock lock(mutex_);
    samples_seen_ += samples.size();
    const Index offered = std::ssize(samples);
    while (!samples.empty() && !trouble_ && !finishing_) {
        if (!follows_on || queue_.empty() || queue_.back().samples.size() == kChunkSamples ||
            queue_.back().center_freq_hz != center_freq_hz_) {
            changed_.notify_all();
            changed_.wait(lock, [&] {
                return !radio_.is_virtual || !begun_ || finishing_ ||
                       queue_.size() < kMostVirtualChunks;
            });
            if (queue_.size() >= most_chunks_) {
                trouble_ = "the disk or the processor did not keep up; try --record-bursts";
                break;
            }
            queue_.push_back(
                {first.plus_samples(offered - std::ssize(samples), radio_.receiver.sample_rate_hz),
                 std::exchange(follows_on, true),
                 {},
                 center_freq_hz_});
            queue_.back().samples.reserve(kChunkSamples);
        }
        auto& chunk = queue_.back().samples;
        const auto part = samples.first(std::min(samples.size(), kChunkSamples - chunk.size()));
        chunk.insert(chunk.end(), part.begin(), part.end());
        samples = samples.subspan(part.size());
    }
}

void StreamRecorder::on_retune(double center_freq_hz) {
    const std::scoped_lock lock(mutex_);
    center_freq_hz_ = center_freq_hz;
}

void StreamRecorder::begin(const std::filesystem::path& folder) {
    const std::scoped_lock lock(mutex_);
    begun_ = true;
    writer_ = std::thread([this, folder] { write_until_finished(folder); });
}

void StreamRecorder::skip_ahead() {
    // A node may lag behind this listener, and its first exchange must lie within the recording.
    constexpr std::size_t kChunksKept = 16;
    const std::scoped_lock lock(mutex_);
    while (queue_.size() > kChunksKept) {
        samples_skipped_ += queue_.front().samples.size();
        queue_.pop_front();
        queue_.front().follows_on = false;
    }
}

void StreamRecorder::finish(std::uint64_t least_samples) {
    {
        // A real radio's node may be a little ahead of this listener.
        std::unique_lock lock(mutex_);
        for (int tries = 0; tries < 100 && samples_seen_ < least_samples; ++tries) {
            changed_.wait_for(lock, std::chrono::milliseconds(10));
        }
        finishing_ = true;
    }
    changed_.notify_all();
    if (writer_.joinable()) {
        writer_.join();
    }
}

std::optional<std::string> StreamRecorder::trouble() const {
    const std::scoped_lock lock(mutex_);
    return trouble_;
}

std::optional<StreamRecorder::Chunk> StreamRecorder::next_chunk() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return queue_.size() > 1 || finishing_ || trouble_; });
    if (queue_.empty()) {
        return std::nullopt;
    }
    Chunk chunk = std::move(queue_.front());
    queue_.pop_front();
    changed_.notify_all();
    return chunk;
}

void StreamRecorder::write_until_finished(const std::filesystem::path& folder) {
    std::optional<ExcerptWriter> writer;
    try {
        writer.emplace(folder, radio_, samples_skipped_);
        while (const std::optional<Chunk> chunk = next_chunk()) {
            writer->tune(chunk->center_freq_hz);
            writer->take(chunk->first, chunk->follows_on, chunk->samples);
        }
    } catch (const std::exception& error) {
        give_up(error.what());
    }
    try {
        if (writer) {
            writer->finish(trouble());
        }
    } catch (const std::exception& error) {
        give_up(error.what());
    }
}

void StreamRecorder::give_up(const std::string& cause) {
    const std::scoped_lock lock(mutex_);
    trouble_ = trouble_.value_or(cause);
    queue_.clear();
    changed_.notify_all();
}

}  // namespace securend::recording
