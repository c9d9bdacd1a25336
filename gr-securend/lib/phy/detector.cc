// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/detector.h"

#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "phy/kernels.h"
#include "phy/pulse.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace securend::phy {
namespace {

constexpr Index kLag = kSamplesPerChip * kPreamblePeriodChips;
constexpr Index kPreambleSamples = kSamplesPerChip * kPreambleChips;
constexpr Index kSyncSamples = kSamplesPerChip * kSyncChips;
/// The gate runs this far behind the stream, so that the sync word is there when it opens.
constexpr Index kScanDelaySamples = kSyncSamples + 2 * kBlockSamples;
constexpr Index kScanDelayBlocks = kScanDelaySamples / kBlockSamples;
static_assert(kScanDelaySamples % kBlockSamples == 0);
/// Of two peaks this close, only the stronger is a frame.
constexpr Index kHoldSamples = 512;

/// From the start of a frame to the end of what its decoding reads.
Index samples_needed(const Layout& layout) {
    return kSamplesPerChip * layout.total_chips() + kPulseSamples + kEchoSamples;
}

}  // namespace

Detector::Detector(const ReceiverSettings& settings) : settings_(settings) {
    validate(settings);
    // The gate and the correlator read different samples, so on noise their probabilities multiply.
    // The gate opens as often as costs no speed, and more often if the correlator would otherwise
    // pass too much.
    const double gate_probability = std::max(1e-3, 3 * std::sqrt(settings.false_alarm_probability));
    const double sync_probability = settings.false_alarm_probability / gate_probability;
    gate_threshold_ = static_cast<float>(-std::log(gate_probability) * kGateBlocks / kBlockSamples);
    // On noise, the share of the energy that the sync word explains is Beta(1, chips - 1).
    sync_threshold_ = -std::expm1(std::log(sync_probability) / (kSyncChips - 1)) * kSyncChips;
    sync_chips_ = excerpt(training_chips(0), kPreambleChips, kSyncChips);

    const Layout longest(settings.waveform, kMaxSizeClass);
    const Index kept = longest.look_back_samples() - kSamplesPerChip * kTrainingChips +
                       samples_needed(longest) + kStepBlocks * kBlockSamples;
    ring_size_ = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(kept)));
    ring_.resize(kBlockSamples + ring_size_);
    coefficients_.resize(kGateBlocks - 1 + kScanDelayBlocks + kStepBlocks);
    restart({});
}

void Detector::restart(Timestamp first_sample) {
    origin_ = first_sample;
    received_ = 0;
    scanned_ = kBlockSamples;  // The first block has nothing before it to be compared with.
    std::ranges::fill(coefficients_, Sample());
    best_.reset();
    pending_.clear();
}

void Detector::push(SampleSpan samples, const Sink& sink) {
    while (!samples.empty()) {
        const Index count = std::min(
            {std::ssize(samples), kStepBlocks * kBlockSamples, ring_size_ - ring_place(received_)});
        take(samples.first(count));
        samples = samples.subspan(count);
        scan();
        while (!pending_.empty() && pending_.front().end <= received_) {
            Burst burst = cut(pending_.front());
            pending_.erase(pending_.begin());
            sink(std::move(burst));
        }
    }
}

Timestamp Detector::next_sample_time() const {
    return origin_.plus_samples(received_, settings_.sample_rate_hz);
}

void Detector::take(SampleSpan samples) {
    const Index end = received_ + std::ssize(samples);
    // Of the blocks that these samples complete, the first ones reach back into earlier samples.
    const Index first_block = std::max<Index>(received_ / kBlockSamples, 1);
    const Index end_block = std::max(end / kBlockSamples, first_block);
    const Index first_inside =
        std::min((received_ + kLag + kBlockSamples - 1) / kBlockSamples, end_block);
    const auto measure = [&](const Sample* start, Index from_block, Index to_block) {
        const Index place = from_block - scanned_ / kBlockSamples + kGateBlocks - 1;
        lagged_coefficients(start, kLag,
                            std::span(coefficients_).subspan(place, to_block - from_block));
    };

    // The others are read in place, so that the arithmetic hides the wait for memory.
    if (first_inside < end_block) {
        measure(&samples[first_inside * kBlockSamples - received_], first_inside, end_block);
    }
    Sample* const ring = &ring_[kBlockSamples];
    std::copy_n(samples.data(), samples.size(), ring + ring_place(received_));
    if (first_block < first_inside) {
        measure(ring + ring_place(first_block * kBlockSamples), first_block, first_inside);
    }
    received_ = end;
    if (ring_place(received_) == 0) {
        std::copy(ring_.end() - kBlockSamples, ring_.end(), ring_.begin());
    }
}

Samples Detector::stored(Index first, Index count) const {
    const auto start = ring_.begin() + kBlockSamples;
    const Index place = ring_place(first);
    const Index before_wrap = std::min(count, ring_size_ - place);
    Samples samples;
    samples.reserve(count);
    samples.insert(samples.end(), start + place, start + place + before_wrap);
    samples.insert(samples.end(), start, start + (count - before_wrap));
    return samples;
}

Samples Detector::filtered(Index first, Index count, double cfo_rad) const {
    Samples samples = stored(first, count + kPulseSamples - 1);
    const Sample offset = mean(samples);
    for (Sample& sample : samples) {
        sample -= offset;
    }
    return matched_filter(samples, 0, count, cfo_rad);
}

void Detector::scan() {
    const Index blocks = (received_ - kScanDelaySamples - scanned_) / kBlockSamples;
    if (blocks <= 0) {
        return;
    }
    for (Index block = 0; block < blocks; ++block) {
        // The preamble's change of sign makes the halves add, where those of a tone cancel.
        Sample sum;
        for (Index k = 0; k < kGateBlocks / 2; ++k) {
            sum += coefficients_[block + k] - coefficients_[block + k + kGateBlocks / 2];
        }
        gate_sums_[block] = sum;
    }
    for (const Sample sum : std::span(gate_sums_).first(blocks)) {
        scanned_ += kBlockSamples;
        if (best_ && scanned_ > best_->sync_start + kHoldSamples) {
            accept_peak();
        }
        if (std::norm(sum) > gate_threshold_) {
            seek_sync(scanned_ - kBlockSamples / 2, std::arg(sum) / kLag);
        }
    }
    std::copy_n(coefficients_.begin() + blocks, kGateBlocks - 1 + kScanDelayBlocks,
                coefficients_.begin());
}

void Detector::seek_sync(Index first_lag, double cfo_rad) {
    const Samples signal =
        filtered(first_lag, kBlockSamples + kSyncSamples - kSamplesPerChip, cfo_rad);
    const Samples correlation = correlate(signal, sync_chips_);
    const std::vector<double> energies = chip_energies(signal, kSyncChips);
    for (Index lag = 0; lag < kBlockSamples; ++lag) {
        const double power = std::norm(std::complex<double>(correlation[lag]));
        if (power > sync_threshold_ * std::max(energies[lag], 1e-30) &&
            (!best_ || power > best_->power)) {
            best_ = {.sync_start = first_lag + lag, .power = power, .cfo_rad = cfo_rad};
        }
    }
}

void Detector::accept_peak() {
    const Samples header =
        filtered(best_->sync_start + kSyncSamples, kSamplesPerChip * kHeaderChips, best_->cfo_rad);
    Samples chips(kHeaderChips);
    for (Index k = 0; k < kHeaderChips; ++k) {
        chips[k] = header[k * kSamplesPerChip];
    }
    Pending found{.peak = *best_, .size_class = read_header(chips)};
    found.end = best_->sync_start - kPreambleSamples +
                samples_needed(Layout(settings_.waveform, found.size_class));
    pending_.insert(std::ranges::upper_bound(pending_, found.end, {}, &Pending::end), found);
    best_.reset();
    ++detections_;
}

Burst Detector::cut(const Pending& pending) const {
    const Layout layout(settings_.waveform, pending.size_class);
    const Index frame_start = pending.peak.sync_start - kPreambleSamples;
    const Index first = std::max<Index>(
        0, frame_start + kSamplesPerChip * kTrainingChips - layout.look_back_samples());
    return {.samples = stored(first, pending.end - first),
            .time = origin_.plus_samples(first, settings_.sample_rate_hz),
            .frame_start = frame_start - first,
            .cfo_rad = pending.peak.cfo_rad,
            .size_class = pending.size_class};
}

}  // namespace securend::phy
