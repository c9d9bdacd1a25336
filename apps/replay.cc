// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/replay/replay.h"

#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/run_summary.h"
#include "apps/run_view.h"
#include "apps/scenario_options.h"
#include "controller/uhd/radio_testbed.h"
#include "results/run-folder/run_folder.h"
#include "results/sigmf/frame_span.h"
#include "results/sigmf/playback.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::apps {
namespace {

namespace fs = std::filesystem;

struct ReplayArguments {
    std::string source;
    std::string out;
    std::vector<std::string> settings;
    std::optional<double> rate_hz;
    std::string datatype;
    std::optional<std::int64_t> ranging_chips;
    bool force = false;
    bool json = false;
};

int replay_run(const ReplayArguments& arguments, const fs::path& folder) {
    if (arguments.rate_hz || !arguments.datatype.empty() || arguments.ranging_chips) {
        throw InputError("--rate, --datatype and --ranging-chips are for a single file of samples");
    }
    if (arguments.out.empty()) {
        throw InputError("to replay a run, name a folder for the results with --out");
    }
    if (std::error_code ignored; fs::equivalent(folder, arguments.out, ignored)) {
        throw InputError("--out must be another folder than the one that is replayed");
    }
    results::RunFolder out(arguments.out, replace_if(arguments.force), controller::versions());
    recording::Replay replay(folder, parsed(arguments.settings));
    print_warnings(replay.warnings());
    const std::size_t warned = replay.warnings().size();
    RunView view(!arguments.json);
    const std::atomic<bool>& stop = interruption();
    const recording::Replay::Result result = replay.run({&out, &view}, stop);
    print_warnings(std::span(replay.warnings()).subspan(warned));

    if (arguments.json) {
        print_run_json(out.run_json(), json::ObjectText()
                                           .text("folder", arguments.out)
                                           .count("decisions", result.decisions)
                                           .count("changed_decisions", result.changed));
    } else {
        print_summary(result.summary, arguments.out);
        fmt::print("{} of {} decisions differ from the run's. The replay is in {}\n",
                   result.changed, result.decisions, arguments.out);
    }
    return stop ? kExitInterrupted : kExitDone;
}

/// Prints a time to the picosecond, which one double could not hold.
std::string seconds_text(const Timestamp& time) {
    const bool negative = time.seconds() < 0;
    const Timestamp size =
        (negative ? Timestamp(-time.seconds(), -time.fraction_s()) : time) + 5e-13;
    return fmt::format("{}{}.{:012}", negative ? "-" : "", size.seconds(),
                       static_cast<std::int64_t>(size.fraction_s() * 1e12));
}

void print_frame(const Reception& reception, std::uint64_t first_sample, bool as_json) {
    const Frame& frame = reception.frame;
    if (as_json) {
        fmt::print("{}",
                   json::ObjectText()
                       .text("kind", "frame")
                       .count("sample", first_sample)
                       .raw("time", json::ObjectText()
                                        .raw("seconds", std::to_string(reception.time.seconds()))
                                        .number("fraction_s", reception.time.fraction_s())
                                        .json())
                       .text("type", recording::label_of(frame))
                       .number("snr_db", reception.quality.snr_db)
                       .text("nonce", protocol::to_hex(frame.seed))
                       .text("payload", protocol::to_hex(frame.payload))
                       .line());
    } else {
        fmt::print("{:>12}  {:>23}  {:<13}  {:>7.1f}  {}\n", first_sample,
                   seconds_text(reception.time), recording::label_of(frame),
                   reception.quality.snr_db, protocol::to_hex(frame.seed));
    }
}

int list_frames(const ReplayArguments& arguments) {
    recording::RecordingReader reader(
        arguments.source,
        {arguments.rate_hz,
         arguments.datatype.empty() ? std::nullopt : std::optional(arguments.datatype)});
    if (!arguments.out.empty() || !arguments.settings.empty()) {
        throw InputError(arguments.source, 0,
                         "holds only samples, so its frames can be listed but not judged; --out "
                         "and --set need the folder of a recorded run");
    }
    phy::ReceiverSettings settings;
    const auto chips = arguments.ranging_chips.value_or(static_cast<std::int64_t>(
        reader.ranging_chips().value_or(settings.waveform.ranging_chips)));
    settings.waveform.ranging_chips = static_cast<std::size_t>(std::max<std::int64_t>(chips, 0));
    try {
        phy::validate(settings);
    } catch (const std::invalid_argument& error) {
        throw InputError(error.what());
    }
    reader.check_hash();
    print_warnings(reader.warnings());

    if (!arguments.json) {
        fmt::print("{:>12}  {:>23}  {:<13}  {:>7}  nonce\n", "sample", "time, s", "type",
                   "SNR, dB");
    }
    std::uint64_t frames = 0;
    recording::Playback playback(std::move(reader), settings);
    playback.advance_to(
        std::numeric_limits<std::uint64_t>::max(),
        {[&](const Reception& reception, double marker_sample) {
             ++frames;
             print_frame(
                 reception,
                 recording::span_of(reception.frame, settings.waveform, marker_sample).first_sample,
                 arguments.json);
         },
         [&](const StreamGap& gap) {
             if (!arguments.json) {
                 fmt::print("{:>12}  {:>23}  gap of {:.9g} s\n", "", seconds_text(gap.resumed),
                            gap.resumed - gap.expected);
             }
         }});
    if (!arguments.json) {
        fmt::print("{} frames in {} samples at {:.9g} MS/s.\n", frames, playback.reader().samples(),
                   playback.reader().sample_rate_hz() / 1e6);
    }
    return kExitDone;
}

int execute(const ReplayArguments& arguments) {
    const fs::path source = arguments.source;
    std::error_code ignored;
    if (source.extension() == ".sigmf-collection" && !arguments.out.empty()) {
        return replay_run(arguments, fs::absolute(source).parent_path());
    }
    return fs::is_directory(source, ignored) ? replay_run(arguments, source)
                                             : list_frames(arguments);
}

}  // namespace

Command replay_command() {
    const auto arguments = std::make_shared<ReplayArguments>();
    return {
        "replay",
        "Judge a recorded run again, or list the frames in a file of samples",
        "securend replay runs/first --out runs/strict --set protocol.tolerance_m=0.3\n"
        "  securend replay capture.iq --rate 25e6 --datatype ci16_le",
        {{"source PATH", "A folder from `run --record`, a SigMF file, or raw samples",
          &arguments->source, true},
         {"--out DIR", "The folder for a run's new results", &arguments->out},
         {"--set KEY=VALUE", "Change a threshold, as in protocol.range_m=20", &arguments->settings},
         {"--force", "Replace an earlier run in that folder", &arguments->force},
         {"--rate HZ", "The sample rate of a raw file, in Hz", &arguments->rate_hz},
         {"--datatype TYPE", "Of a raw file: cf32_le, cf32_be, ci16_le, ci16_be or ci8",
          &arguments->datatype},
         {"--ranging-chips COUNT", "The length of its frames' ranging field (default: 2048)",
          &arguments->ranging_chips},
         {"--json", "Print the summary as JSON, or a line of JSON for each frame",
          &arguments->json}},
        [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
