// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/render.h"

#include "air/noise.h"

#include <algorithm>
#include <array>

namespace securend::air {
namespace {

constexpr auto kTileSize = static_cast<std::int64_t>(kTile);
constexpr auto kBlockSize = static_cast<std::int64_t>(kBlock);
constexpr double kPhaseNoiseKnots_hz = 50e3;
constexpr double kMaxBandFilterReach = 512;

/// These are a receiver's sampling instants: sample n is taken at (n + shift) / rate.
struct Grid {
    long double rate_hz;
    long double shift;

    long double index_at(Seconds time_s) const { return time_s * rate_hz - shift; }
    Seconds time_of(std::int64_t index) const { return (index + shift) / rate_hz; }
};

Arrival::Shaped shape(const Arrival& arrival, double offset_hz, double band_hz,
                      const std::shared_ptr<const ChainResponse>& rx_response) {
    Arrival::Shaped shaped{offset_hz, band_hz, rx_response, arrival.waveform};
    const auto rate_hz = static_cast<double>(arrival.sample_rate_hz);
    const double low = std::max(-0.5, (-band_hz / 2 - offset_hz) / rate_hz);
    const double high = std::min(0.5, (band_hz / 2 - offset_hz) / rate_hz);
    if (high <= low) {
        shaped.waveform.reset();
        return shaped;
    }
    // What falls outside the receiver's band would alias. A sliver at the edge is not worth it.
    const bool is_in_band = high - low >= 0.98;
    std::optional<Filter> path;
    const auto append = [&](Filter next) {
        path = path ? in_series(*path, next) : std::move(next);
    };
    if (arrival.tx_response) {
        append(arrival.tx_response->filter(rate_hz, 0.0));
    }
    if (arrival.taps) {
        append(multipath_filter(*arrival.taps, rate_hz));
    }
    if (rx_response && is_in_band) {
        append(rx_response->filter(rate_hz, offset_hz));
    }
    if (path) {
        shaped.waveform = std::make_shared<Waveform>(shaped.waveform->filtered(*path));
        const double energy = arrival.keeps_energy ? shaped.waveform->energy() : 0.0;
        if (energy > 0) {
            shaped.gain = std::sqrt(arrival.waveform->energy() / energy);
        }
    }
    if (!is_in_band) {
        const double reach =
            std::clamp<double>(kKernelReach * rate_hz / band_hz, kKernelReach, kMaxBandFilterReach);
        const Filter band = band_filter(low, high, std::llround(reach));
        shaped.waveform = std::make_shared<Waveform>(shaped.waveform->filtered(
            rx_response ? in_series(band, rx_response->filter(rate_hz, offset_hz)) : band));
    }
    return shaped;
}

double jitter_cycles(const PhaseNoise& noise, double time_s) {
    return noise.rms_cycles > 0 ? noise.rms_cycles * wander(noise.key, time_s * kPhaseNoiseKnots_hz)
                                : 0.0;
}

/// This is one repetition of an arrival, laid on the receiver's grid.
class ArrivalPass {
public:
    ArrivalPass(const Arrival& arrival, Seconds start_s, const RxTuning& tuning, const Grid& grid)
        : waveform_(arrival.shaped->waveform.get()),
          tx_jitter_(arrival.phase_noise),
          rx_jitter_(tuning.phase_noise),
          period_s_(static_cast<double>(1 / grid.rate_hz)),
          step_(static_cast<double>(arrival.sample_rate_hz / grid.rate_hz)),
          cycles_per_sample_(arrival.shaped->offset_hz * period_s_),
          anchor_(std::llround(grid.index_at(start_s))) {
        const Seconds anchor_s = grid.time_of(anchor_);
        position_ = static_cast<double>((anchor_s - start_s) * arrival.sample_rate_hz);
        const long double oscillator_cycles =
            arrival.period_s ? 0 : fraction_of(tuning.frequency_hz * arrival.start_s);
        cycles_ = fraction_of(arrival.carrier_cycles - oscillator_cycles - tuning.phase_cycles +
                              arrival.shaped->offset_hz * (anchor_s - arrival.start_s));
        amplitude_ = static_cast<float>(arrival.amplitude * arrival.shaped->gain *
                                        (arrival.period_s ? tuning.noise_rms : tuning.scale));
        const auto index_of = [&](std::int64_t position) {
            return anchor_ + std::llround((static_cast<double>(position) - position_) / step_);
        };
        begin_ = index_of(waveform_->first() - kKernelReach) - 1;
        end_ = index_of(waveform_->first() + waveform_->size() + kKernelReach) + 1;
        for (std::size_t i = 0; i < kBlock; ++i) {
            turn_[i] = phasor(cycles_per_sample_ * static_cast<double>(i));
        }
    }

    void add_to_tile(std::int64_t first, Sample* tile) const {
        if (first >= end_ || first + kTileSize <= begin_) {
            return;
        }
        std::array<Sample, kBlock> block;
        for (std::int64_t index = first; index < first + kTileSize; index += kBlockSize) {
            const auto elapsed = static_cast<double>(index - anchor_);
            const double time_s = static_cast<double>(index) * period_s_;
            const double cycles = cycles_ + elapsed * cycles_per_sample_ +
                                  jitter_cycles(tx_jitter_, time_s) -
                                  jitter_cycles(rx_jitter_, time_s);
            waveform_->read_block(position_ + elapsed * step_, step_, block.data());
            mix_block(block.data(), turn_.data(), amplitude_ * phasor(cycles),
                      tile + index - first);
        }
    }

private:
    const Waveform* waveform_;
    PhaseNoise tx_jitter_;
    PhaseNoise rx_jitter_;
    double period_s_;
    double step_;
    double cycles_per_sample_;
    /// This is the sample next to the start. Position and phase count from it, so that doubles will
    /// do.
    std::int64_t anchor_;
    double position_ = 0.0;
    double cycles_ = 0.0;
    float amplitude_ = 0.0F;
    std::int64_t begin_ = 0;
    std::int64_t end_ = 0;
    std::array<Sample, kBlock> turn_;
};

void add_passes(Arrival& arrival, const RxTuning& tuning, const Grid& grid, Seconds from_s,
                Seconds to_s, std::vector<ArrivalPass>& passes) {
    const auto band_hz = static_cast<double>(grid.rate_hz);
    const auto offset_hz =
        static_cast<double>(arrival.carrier_hz - (arrival.period_s ? 0.0 : tuning.frequency_hz));
    if (!arrival.shaped || arrival.shaped->offset_hz != offset_hz ||
        arrival.shaped->band_hz != band_hz || arrival.shaped->rx_response != tuning.response) {
        arrival.shaped = shape(arrival, offset_hz, band_hz, tuning.response);
    }
    const Waveform* waveform = arrival.shaped->waveform.get();
    if (waveform == nullptr) {
        return;
    }
    if (!arrival.period_s) {
        passes.emplace_back(arrival, arrival.start_s, tuning, grid);
        return;
    }
    const auto pass_at = [&](Seconds time_s, std::int64_t position) {
        return (time_s - arrival.start_s - position / arrival.sample_rate_hz) / *arrival.period_s;
    };
    const std::int64_t end = waveform->first() + waveform->size() + kKernelReach;
    const long double last = pass_at(to_s, waveform->first() - kKernelReach);
    for (auto pass = std::llround(std::ceil(pass_at(from_s, end))); pass <= last; ++pass) {
        passes.emplace_back(arrival, arrival.start_s + pass * *arrival.period_s, tuning, grid);
    }
}

}  // namespace

void render(const RxTuning& tuning, const Arrivals& arrivals, std::int64_t first_tick,
            std::span<Sample> out) {
    const std::int64_t residue = first_tick % tuning.decimation;
    const Grid grid{static_cast<long double>(tuning.tick_rate_hz) / tuning.decimation,
                    static_cast<long double>(residue) / tuning.decimation};
    const std::int64_t begin = first_tick / tuning.decimation;
    const std::int64_t end = begin + std::ssize(out);

    std::vector<ArrivalPass> passes;
    const Seconds from_s = grid.time_of(begin - 1);
    const Seconds to_s = grid.time_of(end);
    for (const auto& arrival : arrivals) {
        if (arrival->begin_s < to_s && arrival->end_s > from_s) {
            add_passes(*arrival, tuning, grid, from_s, to_s, passes);
        }
    }

    const RandomKey noise_key = tuning.noise_key.with(static_cast<std::uint64_t>(residue));
    alignas(64) std::array<Sample, kTile> tile;
    for (std::int64_t first = begin - begin % kTileSize; first < end; first += kTileSize) {
        tile.fill({});
        for (const ArrivalPass& pass : passes) {
            pass.add_to_tile(first, tile.data());
        }
        unbalance(tile, tuning.image, tuning.offset);
        add_noise(noise_key, static_cast<std::uint64_t>(first / kTileSize), tuning.noise_rms,
                  tile.data());
        quantise(tile);
        const std::int64_t from = std::max(first, begin);
        const std::int64_t to = std::min(first + kTileSize, end);
        std::copy_n(tile.begin() + (from - first), to - from, out.begin() + (from - begin));
    }
}

}  // namespace securend::air
