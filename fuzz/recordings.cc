// SPDX-License-Identifier: GPL-3.0-or-later
// The input is a SigMF recording: its metadata, a zero byte, and its samples. It is played through
// the receiver.
// Needs: securend-sigmf
#include "fuzz/support/target.h"
#include "results/sigmf/playback.h"

#include <cmath>

namespace securend::fuzz {
namespace {

void play(const std::filesystem::path& meta) {
    recording::RecordingReader reader(meta);
    reader.check_hash();
    std::uint64_t end = 0;
    for (const recording::Segment& segment : reader.segments()) {
        expect(segment.samples > 0 && segment.first_sample == end, "segments tile the file");
        expect(reader.read(end, segment.samples).size() == segment.samples, "samples are there");
        end += segment.samples;
        expect(segment.stream_index + segment.samples > segment.stream_index, "no index wraps");
    }
    expect(end == reader.samples(), "every sample is in a segment");

    const phy::ReceiverSettings settings{
        .waveform = {reader.ranging_chips().value_or(phy::kMinRangingChips)}};
    recording::Playback playback(std::move(reader), settings);
    playback.advance_to(UINT64_MAX, {[](const Reception& reception, double marker_sample) {
                            expect(std::isfinite(marker_sample), "a frame has a place");
                            expect(std::isfinite(reception.quality.snr_db), "a frame has an SNR");
                        }});
}

}  // namespace

void one_input(std::string_view bytes) {
    const std::filesystem::path meta = file_holding("x.sigmf-meta", take_until('\0', bytes));
    file_holding("x.sigmf-data", bytes);
    may_refuse([&] { play(meta); });
}

}  // namespace securend::fuzz
