// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/sample_listener.h"
#include "phy/samples.h"

#include <atomic>
#include <limits>
#include <mutex>
#include <vector>

/// These listeners keep only a summary of a stream. A summary fits in a message, so they can listen
/// to a radio on another host.
namespace securend::controller {

struct StreamReading {
    std::uint64_t samples = 0;
    /// These count the breaks after which the time was later than expected, and those after which
    /// it was earlier.
    std::uint64_t gaps = 0;
    std::uint64_t steps_back = 0;
    /// This is the largest I or Q. Full scale is 1.
    float peak = 0.0F;
    /// This is the mean power of the quietest stretch.
    float noise_power = std::numeric_limits<float>::infinity();
};

struct SummaryRequest {
    enum class Kind { meter, extremes, first_samples };

    Kind kind = Kind::meter;
    /// For the kind `first_samples`, this is how many samples to keep from the start of the stream.
    std::size_t samples = 0;
};

struct StreamSummary {
    StreamReading reading;
    std::vector<phy::Samples> stretches;
};

/// A summariser listens to a radio's samples. For a radio on another host, a copy of it runs beside
/// the radio, and sends its summaries to this one.
class StreamSummariser : public SampleListener {
public:
    static std::shared_ptr<StreamSummariser> make(const SummaryRequest& order,
                                                  double sample_rate_hz);

    virtual SummaryRequest order() const = 0;

    /// Returns what is new since the last call, or as much of it as fits in a message.
    virtual StreamSummary take_summary() = 0;
    virtual void add_summary(const StreamSummary& summary) = 0;
};

class StreamMeter final : public StreamSummariser {
public:
    explicit StreamMeter(double sample_rate_hz) : sample_rate_hz_(sample_rate_hz) {}

    void on_samples(const Timestamp& first, bool follows_on, phy::SampleSpan samples) override;
    SummaryRequest order() const override { return {SummaryRequest::Kind::meter}; }
    StreamSummary take_summary() override { return {take_reading()}; }
    void add_summary(const StreamSummary& summary) override;

    /// Returns what the stream held since the last call.
    StreamReading take_reading();

private:
    double sample_rate_hz_;
    std::mutex mutex_;
    Timestamp expected_;
    bool started_ = false;
    StreamReading reading_;
    float stretch_energy_ = 0.0F;
    std::size_t stretch_samples_ = 0;
};

/// Keeps the loudest and the quietest stretch. On the radio's thread it only looks at every eighth
/// sample and copies, and it never waits.
class StreamExtremes : public StreamSummariser {
public:
    static constexpr std::size_t kStretchSamples = 2048;

    void on_samples(const Timestamp& first, bool follows_on, phy::SampleSpan samples) override;
    SummaryRequest order() const override { return {SummaryRequest::Kind::extremes}; }

    /// The summary holds the loudest stretch and then the quietest, or neither.
    StreamSummary take_summary() override;
    void add_summary(const StreamSummary& summary) override;

private:
    struct Stretch {
        phy::Samples samples;
        float power = 0.0F;
    };

    void consider(phy::SampleSpan stretch);

    phy::Samples pending_;
    std::mutex mutex_;
    Stretch loudest_;
    Stretch quietest_;
};

/// Keeps the first samples of a stream.
class FirstSamples final : public StreamSummariser {
public:
    explicit FirstSamples(std::size_t samples) : samples_(samples) {}

    void on_samples(const Timestamp& first, bool follows_on, phy::SampleSpan samples) override;
    SummaryRequest order() const override {
        return {SummaryRequest::Kind::first_samples, samples_.size()};
    }
    StreamSummary take_summary() override;
    void add_summary(const StreamSummary& summary) override;

    double share_done() const {
        return static_cast<double>(kept_) / static_cast<double>(samples_.size());
    }

    /// Call it only once share_done() has reached 1.
    phy::SampleSpan samples() const { return samples_; }

private:
    phy::Samples samples_;
    std::atomic<std::size_t> kept_ = 0;
    std::size_t taken_ = 0;
};

}  // namespace securend::controller
