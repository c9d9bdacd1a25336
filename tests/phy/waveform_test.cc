// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/body_code.h"
#include "phy/frame_format.h"
#include "phy/kernels.h"
#include "phy/pulse.h"
#include "phy/site_noise.h"
#include "tests/phy/simulation/disturbances.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <thread>

namespace securend::phy {
namespace {

using namespace simulation;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

auto refuses(const char* cause) {
    return ThrowsMessage<std::invalid_argument>(HasSubstr(cause));
}

std::uint32_t first_stream_bytes(SampleSpan chips) {
    std::uint32_t word = 0;
    for (unsigned k = 0; k < 16; ++k) {
        const unsigned pair = (chips[k].real() < 0 ? 1U : 0U) | (chips[k].imag() < 0 ? 2U : 0U);
        word |= pair << (24 - 8 * (k / 4) + 2 * (k % 4));
    }
    return word;
}

TEST(FrameFormat, ChipsFollowTheDocumentedRecipe) {
    // From Python's BLAKE2b and OpenSSL's ChaCha20.
    Seed seed{};
    std::iota(seed.begin(), seed.end(), 0);
    EXPECT_EQ(first_stream_bytes(ranging_chips(seed, {})), 0x78e14f19U);
    EXPECT_EQ(first_stream_bytes(training_chips(0)), 0x65ccc72fU);
    EXPECT_EQ(first_stream_bytes(body_carrier_chips()), 0x8906ba26U);
}

TEST(FrameFormat, NothingBeforeTheFieldDependsOnTheSeedOrThePayload) {
    Random random(1);
    const Samples one = Transmitter({}).modulate(random_frame(20, random), 0.0);
    const Samples other = Transmitter({}).modulate(random_frame(20, random), 0.0);
    const Index same = std::ranges::mismatch(one, other).in1 - one.begin();
    EXPECT_NEAR(static_cast<double>(same), marker_offset_samples({}) - 2048, 6);
}

TEST(FrameFormat, ABodyThatFailsItsCrcGivesNothing) {
    Random random(2);
    const Frame frame = random_frame(11, random);
    std::vector<float> soft;
    for (const std::uint8_t bit : encode_body(frame)) {
        soft.push_back(bit == 0 ? 1.0F : -1.0F);
    }
    std::fill_n(soft.begin() + 100, 150, 0.0F);
    EXPECT_EQ(decode_body(soft, size_class_of(11)), frame);
    for (int trial = 0; trial < 200; ++trial) {
        std::ranges::generate(soft, [&] { return random.gaussian().real(); });
        EXPECT_FALSE(decode_body(soft, size_class_of(11)));
    }
}

TEST(Pulse, IsRootNyquistAndRisesWithinTwoChips) {
    const auto taps = pulse_taps(0.3);
    for (Index lag = 0; lag < kPulseSamples; lag += kSamplesPerChip) {
        EXPECT_NEAR(std::inner_product(taps.begin() + lag, taps.end(), taps.begin(), 0.0),
                    lag == 0 ? 1 : 0, 1e-4);
    }
    EXPECT_EQ(taps[0], 0.0F);
    EXPECT_EQ(std::ranges::max_element(taps) - taps.begin(), 3);
}

TEST(Transmitter, NoChipsCanTakeABurstPastItsStatedPeak) {
    for (int step = 0; step < 20; ++step) {
        const auto taps = pulse_taps(step / 20.0);
        std::array<double, 2> sums{};
        for (Index n = 0; n < kPulseSamples; ++n) {
            sums[n % 2] += std::abs(taps[n]);
        }
        EXPECT_LT(std::ranges::max(sums) * std::sqrt(2.0) * kBurstAmplitude, 0.8);
    }
}

TEST(Transmitter, ADelayShiftsTheWaveformExactly) {
    Random random(3);
    const Frame frame = random_frame(30, random);
    const Transmitter transmitter({});
    const Samples plain = transmitter.modulate(frame, 0.0);
    EXPECT_EQ(plain.size(), burst_samples({}, 30));
    EXPECT_NEAR(burst_power(plain), kBurstAmplitude * kBurstAmplitude, 0.002);
    for (const double delay : {0.01, 0.5, 3.97, 8.0}) {
        Samples difference = transmitter.modulate(frame, delay);
        for (const auto padding :
             {SampleSpan(difference).first(400), SampleSpan(difference).last(400)}) {
            EXPECT_EQ(std::ranges::count(padding, Sample()), 400);
        }
        add_paths(difference, plain, {{{delay, -1.0}}});
        EXPECT_LT(burst_power(difference), 1e-6 * burst_power(plain)) << delay;
    }
}

TEST(Settings, WhatIsOutOfRangeIsNamed) {
    const Transmitter transmitter({});
    const Frame too_long{.payload = std::vector<std::uint8_t>(kMaxPayloadBytes + 1)};
    EXPECT_THAT([&] { transmitter.modulate(too_long, 0); }, refuses("payload"));
    EXPECT_THAT([&] { transmitter.modulate({}, 8.1); }, refuses("delay"));
    EXPECT_THAT([&] { transmitter.modulate({}, NAN); }, refuses("delay"));
    EXPECT_THAT([] { Transmitter({255}); }, refuses("ranging_chips"));
    EXPECT_THAT([] { Receiver({.sample_rate_hz = 0}); }, refuses("sample_rate"));
    EXPECT_THAT([] { Receiver({.false_alarm_probability = 0.1}); }, refuses("false_alarm"));
    EXPECT_THAT([] { Receiver({.false_path_probability = 0}); }, refuses("false_path"));
}

TEST(Receiver, CarriesEveryLengthOfPayloadAndOfField) {
    Random random(4);
    for (std::size_t bytes = 0; bytes <= kMaxPayloadBytes; ++bytes) {
        const std::size_t chips = bytes < kMaxPayloadBytes ? 256 + 7 * bytes : kMaxRangingChips;
        const Link link{.receiver = {.waveform = {chips}}, .payload_bytes = bytes, .clock_ppm = -5};
        EXPECT_LT(run_link(link, 1, random).within_m(1), 0.2) << bytes;
    }
}

/// Frames with no space between their bursts, and enough of them to wrap the detector's ring.
Signal crowded_stream(std::vector<Frame>& frames, Random& random) {
    Signal stream;
    for (int i = 0; i < 12; ++i) {
        frames.push_back(random_frame(random.bits() % (kMaxPayloadBytes + 1), random));
        const auto gain = static_cast<float>(amplitude_of_db(random.uniform(-30, 0)));
        for (const Sample sample : Transmitter({}).modulate(frames.back(), random.uniform(0, 8))) {
            stream.push_back(gain * sample);
        }
    }
    stream.resize(stream.size() + receiver_lag_samples());
    add_noise(stream, 1e-5, random);
    return stream;
}

std::vector<Transmission> heard_in_pieces(SampleSpan stream, std::size_t longest_piece) {
    Random random(longest_piece);
    Receiver receiver({});
    std::vector<Transmission> heard;
    while (!stream.empty()) {
        const std::size_t count = std::min(stream.size(), 1 + random.bits() % longest_piece);
        for (const Reception& reception : receiver.push(stream.first(count))) {
            heard.push_back({reception.frame, reception.time});
        }
        stream = stream.subspan(count);
    }
    return heard;
}

TEST(Receiver, GivesTheSameWhereverBuffersAreCutAndOnAnyThread) {
    Random random(5);
    std::vector<Frame> frames;
    const Signal stream = crowded_stream(frames, random);
    constexpr std::array<std::size_t, 4> kLongestPieces{1, 100, 9000, 1'000'000};
    std::array<std::vector<Transmission>, kLongestPieces.size()> heard;
    std::vector<std::jthread> threads(heard.size());
    for (std::size_t i = 0; i < heard.size(); ++i) {
        threads[i] =
            std::jthread([&, i] { heard[i] = heard_in_pieces(stream, kLongestPieces[i]); });
    }
    threads.clear();
    for (const std::vector<Transmission>& each : heard) {
        EXPECT_TRUE(std::ranges::equal(each, frames, {}, &Transmission::frame));
        EXPECT_TRUE(
            std::ranges::equal(each, heard[0], {}, &Transmission::time, &Transmission::time));
    }
}

TEST(Receiver, TimesABareBurstAtUnixTimeWithinItsStatedLag) {
    Random random(6);
    const Timestamp start(1'800'000'000, 0.999'99);
    Receiver receiver({});
    for (const double delay : {0.0, 0.25, 0.5, 7.75, 8.0}) {
        Samples burst = Transmitter({}).modulate(random_frame(10, random), delay);
        burst.resize(burst.size() + receiver_lag_samples());
        receiver.restart(start);
        const std::vector<Reception> heard = receiver.push(burst);
        ASSERT_EQ(heard.size(), 1U);
        EXPECT_NEAR(heard[0].time - start, (marker_offset_samples({}) + delay) / 25e6, 5e-12);
    }
}

TEST(Receiver, ARestartDropsTheFrameThatItCuts) {
    Random random(7);
    const Flight flight = fly({}, random);
    Receiver receiver({});
    for (std::size_t cut = 1700; cut < flight.air.size() - 900; cut += 500) {
        receiver.restart({});
        EXPECT_TRUE(receiver.push(SampleSpan(flight.air).first(cut)).empty());
        receiver.restart({1, 0.0});
        EXPECT_TRUE(receiver.push(SampleSpan(flight.air).subspan(cut)).empty()) << cut;
    }
}

TEST(Receiver, HostileInputMakesNoFloodAndLeavesNoTrace) {
    Random random(8);
    for (const auto& [name, stream] : hostile_streams(200'000, random)) {
        Receiver receiver({});
        EXPECT_TRUE(receiver.push(stream).empty()) << name;
        EXPECT_LE(receiver.detector().detections(), 2U) << name;
        EXPECT_EQ(receiver.push(fly({}, random).air).size(), 1U) << name;
    }
}

TEST(Receiver, HostileInputInsideAFrameNeverGivesAWrongTime) {
    Random random(9);
    for (const auto& stream : hostile_streams(3000, random)) {
        const auto overwrite = [&](Flight& flight, Random& chance) {
            std::copy_n(stream.what.begin(), 1 + chance.bits() % 3000,
                        flight.air.begin() + static_cast<long>(chance.bits() % 5000));
        };
        const Outcome outcome = run_link({.disturb = overwrite}, 150, random);
        EXPECT_EQ(outcome.false_frames, 0U) << stream.name;
        ASSERT_GE(outcome.errors_ns.size(), 10U) << stream.name;
        EXPECT_GT(outcome.earliest_sigmas(), -5) << stream.name;
    }
}

TEST(Decoder, RefusesABurstThatDoesNotHoldItsFrame) {
    Decoder decoder({});
    Random random(10);
    Burst good{.samples = Transmitter({}).modulate(random_frame(4, random), 0.0),
               .frame_start = kPaddingSamples,
               .size_class = 2};
    for (const Index start : {PTRDIFF_MIN, Index{-5000}, Index{5000}, PTRDIFF_MAX}) {
        EXPECT_FALSE(decoder.decode({good.samples, {}, start, 0.0, 2}));
    }
    EXPECT_FALSE(decoder.decode({good.samples, {}, kPaddingSamples, NAN, 2}));
    EXPECT_FALSE(decoder.decode({good.samples, {}, kPaddingSamples, 0.0, SIZE_MAX}));
    EXPECT_FALSE(decoder.decode({}));
    EXPECT_TRUE(decoder.decode(good));
}

std::uint64_t alarms_in(SampleSpan noise, double setting) {
    Detector detector({.false_alarm_probability = setting});
    detector.push(noise, [](const Burst&) {});
    return detector.detections();
}

Signal white_noise(std::size_t samples, double level_db, Random& random) {
    Signal noise(samples);
    add_noise(noise, power_of_db(level_db), random);
    return noise;
}

class Kernels : public ::testing::TestWithParam<Instructions> {};

TEST_P(Kernels, WeightedSumsFollowTheirFormula) {
    Random random(14);
    const Signal input = white_noise(400, 0, random);
    const std::array taps{0.5F, -1.25F, 2.0F, 0.125F, -0.75F};
    // Under one group of vectors, exactly one, and a last group that overlaps.
    for (const Index size : {1, 31, 32, 33, 101}) {
        for (const Index stride : {1, 2, 32}) {
            Samples output(size);
            weighted_sums(&input[1], taps, stride, output, GetParam());
            for (Index n = 0; n < size; ++n) {
                Sample sum;
                for (Index k = 0; k < std::ssize(taps); ++k) {
                    sum += taps[k] * input[1 + n + k * stride];
                }
                EXPECT_LT(std::abs(output[n] - sum), 1e-5) << size << ", " << stride << ", " << n;
            }
        }
    }
}

TEST_P(Kernels, LaggedCoefficientsGiveATonesTurnAndNothingForAConstantOrNaN) {
    // Whole periods in a block have no mean, so the offset is all that is taken out.
    constexpr Index kLag = 38;
    constexpr double kCyclesASample = 5.0 / kBlockSamples;
    Signal signal(kLag + 6 * kBlockSamples, 1.0F);
    shift_carrier(signal, kCyclesASample);
    std::ranges::for_each(signal, [](Sample& sample) { sample += Sample(3, -2); });
    std::fill(signal.end() - 3 * kBlockSamples, signal.end(), Sample(0.3F, 0.7F));
    signal.back() = NAN;

    Samples coefficients(6);
    lagged_coefficients(&signal[kLag], kLag, coefficients, GetParam());
    const Sample turn(std::polar(1.0, 2 * std::numbers::pi * kCyclesASample * kLag));
    for (const Sample coefficient : SampleSpan(coefficients).first(3)) {
        EXPECT_LT(std::abs(coefficient - turn), 1e-4);
    }
    EXPECT_EQ(coefficients[4], Sample());
    EXPECT_EQ(coefficients[5], Sample());
}

INSTANTIATE_TEST_SUITE_P(EitherWidth, Kernels,
                         ::testing::Values(Instructions::widest, Instructions::at_most_avx2,
                                           Instructions::baseline));

TEST(Detector, FalseAlarmsKeepTheirRateOver60Decibels) {
    Random random(11);
    for (const double level_db : {-70, -10}) {
        const std::uint64_t alarms = alarms_in(white_noise(8'000'000, level_db, random), 1e-5);
        EXPECT_GT(alarms, 40U);
        EXPECT_LT(alarms, 160U);
    }
}

TEST(SiteNoise, TheSettingHoldsOnFreshNoiseOfTheSameColour) {
    Random random(12);
    const auto coloured = [&] {
        Signal noise = white_noise(4'000'000, 0, random);
        for (std::size_t n = 1; n < noise.size(); ++n) {
            noise[n] += 0.9F * noise[n - 1];
        }
        return noise;
    };
    const FalseAlarmFit fit = fit_false_alarms(coloured(), 5e-6);
    EXPECT_TRUE(fit.reached);
    EXPECT_FALSE(fit.extrapolated);
    const Signal fresh = coloured();
    EXPECT_GT(alarms_in(fresh, 5e-6), 100U);
    EXPECT_LT(alarms_in(fresh, fit.setting), 40U);  // Twice the 20 that are wanted.
}

TEST(SiteNoise, SaysWhatTheNoiseCannotShow) {
    Random random(13);
    Signal noise = white_noise(1'000'000, -30, random);
    const FalseAlarmFit fit = fit_false_alarms(noise, 1e-9);
    EXPECT_TRUE(fit.reached && fit.extrapolated);
    EXPECT_DOUBLE_EQ(fit.proven_rate, 3e-6);
    EXPECT_LE(fit.setting, 1e-9);
    EXPECT_GT(fit.setting, 1e-10);

    add_paths(noise, Transmitter({}).modulate({}, 0.0), {{{5000.0}}});
    EXPECT_FALSE(fit_false_alarms(noise, 1e-9).reached);

    EXPECT_THAT([&] { fit_false_alarms(noise, 0.5); }, refuses("false_alarm"));
    EXPECT_THAT([&] { fit_false_alarms(SampleSpan(noise).first(10), 1e-9); },
                refuses("10 samples"));
    EXPECT_THAT([&] { fit_false_alarms(Signal(noise.size()), 1e-9); }, refuses("constant"));
    noise[7] = NAN;
    EXPECT_THAT([&] { fit_false_alarms(noise, 1e-9); }, refuses("finite"));
}

}  // namespace
}  // namespace securend::phy
