// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/sigmf/sigmf_writer.h"

#include "common/atomic_file.h"
#include "common/json_fields.h"
#include "common/text_file.h"
#include "results/sigmf/frame_span.h"
#include "results/sigmf/metadata.h"
#include "results/sigmf/sha512.h"

#include <array>
#include <bit>
#include <cmath>
#include <ctime>
#include <fstream>

namespace securend::recording {
namespace {

namespace fs = std::filesystem;
using json::Json;

constexpr const char* kSigmfVersion = "1.2.5";
constexpr const char* kCollection = "run";
constexpr std::uint64_t kDiskReserveBytes = 16 * kMebibyte;

Json extensions() {
    return Json::array({{{"name", "securend"}, {"version", "1.0.0"}, {"optional", true}}});
}

std::string as_utc(const Timestamp& time) {
    const std::time_t seconds = time.seconds();
    std::tm parts{};
    gmtime_r(&seconds, &parts);
    std::array<char, 64> text{};
    std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%S", &parts);
    return fmt::format("{}.{:012}Z", text.data(),
                       std::min(std::llround(time.fraction_s() * 1e12), 999'999'999'999LL));
}

std::string one_line(const Json& object) {
    return std::string(trimmed(json::text_of(object, -1)));
}

/// SigMF has no null, so a key without a value is left out. `more` holds keys that only other
/// programs read.
Json sigmf_object(auto record, const Json& more) {
    const Json all = json::written<SigmfSchema>(record);
    Json object = Json::object();
    for (const auto& item : all.items()) {
        if (!item.value().is_null()) {
            object[item.key()] = item.value();
        }
    }
    object.update(more);
    return object;
}

fs::path emptied(fs::path path) {
    fs::remove(path);
    return path;
}

}  // namespace

SigmfWriter::Spool::Spool(fs::path path) : path_(emptied(std::move(path))), file_(path_) {}

SigmfWriter::Spool::~Spool() {
    std::error_code ignored;
    fs::remove(path_, ignored);
}

void SigmfWriter::Spool::add(const std::string& item) {
    const std::string text = (bytes_ > 0 ? ",\n    " : "\n    ") + item;
    file_.append(text);
    bytes_ += text.size();
}

void SigmfWriter::Spool::copy_to(LineFile& out) const {
    read_in_blocks(path_, [&](std::string_view block) { out.append(block); });
}

SigmfWriter::SigmfWriter(const fs::path& folder, RecordedRadio radio)
    : folder_(folder),
      radio_(std::move(radio)),
      data_(emptied(folder / (radio_.name + ".sigmf-data"))),
      captures_(folder / ("." + radio_.name + ".captures")),
      annotations_(folder / ("." + radio_.name + ".annotations")) {
    checkpoint(0);
}

void SigmfWriter::begin_capture(const CaptureStart& start) {
    if (start.gap_s) {
        const std::string comment =
            fmt::format("the radio's time stepped by {:.9g} s", *start.gap_s);
        recent_annotations_.emplace(
            samples_, one_line(sigmf_object(Annotation{samples_, 0},
                                            {{"core:label", "gap"}, {"core:comment", comment}})));
    }
    const Capture capture{.sample_start = samples_,
                          .global_index = start.global_index,
                          .datetime = as_utc(start.time),
                          .time = start.time,
                          .stream_index = start.stream_index,
                          .gap_s = start.gap_s};
    captures_.add(one_line(sigmf_object(
        capture,
        {{"core:frequency", start.center_freq_hz.value_or(radio_.setting.center_freq_hz)}})));
}

void SigmfWriter::write(std::span<const std::complex<float>> samples) {
    // The metadata needs its size twice while one version replaces another.
    if (fs::space(folder_).available <
        kDiskReserveBytes + samples.size_bytes() + 2 * (captures_.bytes() + annotations_.bytes())) {
        throw std::system_error(std::make_error_code(std::errc::no_space_on_device),
                                "cannot write to " + folder_.string());
    }
    const std::string_view bytes(reinterpret_cast<const char*>(samples.data()),
                                 samples.size_bytes());
    data_.append(bytes);
    samples_ += samples.size();
}

void SigmfWriter::annotate(const Reception& reception, double marker_sample) {
    const FrameSpan span = span_of(reception.frame, radio_.receiver.waveform, marker_sample);
    const Annotation annotation{
        span.first_sample,
        std::min(span.samples, samples_ - std::min(samples_, span.first_sample))};
    const Json frame{{"core:label", label_of(reception.frame)},
                     {"securend:time", json::written<void>(reception.time)},
                     {"securend:nonce", protocol::to_hex(reception.frame.seed)},
                     {"securend:payload", protocol::to_hex(reception.frame.payload)},
                     {"securend:snr_db", std::round(10 * reception.quality.snr_db) / 10}};
    recent_annotations_.emplace(span.first_sample, one_line(sigmf_object(annotation, frame)));
    const std::uint64_t reach = longest_excerpt_samples(radio_.receiver.waveform);
    spool_annotations_before(span.first_sample - std::min(span.first_sample, reach));
}

void SigmfWriter::checkpoint(std::uint64_t stream_samples) {
    save(stream_samples, "the recorder did not get to finish it", std::nullopt);
}

void SigmfWriter::finish(std::uint64_t stream_samples,
                         const std::optional<std::string>& cut_short) {
    spool_annotations_before(samples_ + 1);
    save(stream_samples, cut_short, std::nullopt);
    save(stream_samples, cut_short, sha512_of_file(folder_ / (radio_.name + ".sigmf-data")));
}

void SigmfWriter::spool_annotations_before(std::uint64_t sample) {
    while (!recent_annotations_.empty() && recent_annotations_.begin()->first < sample) {
        annotations_.add(recent_annotations_.extract(recent_annotations_.begin()).mapped());
    }
}

void SigmfWriter::save(std::uint64_t stream_samples, const std::optional<std::string>& cut_short,
                       const std::optional<std::string>& sha512) {
    const calibration::RadioSetting& setting = radio_.setting;
    const Json global = sigmf_object(
        Global{.datatype = std::endian::native == std::endian::big ? "cf32_be" : "cf32_le",
               .sample_rate_hz = setting.sample_rate_hz,
               .sha512 = sha512,
               .samples = samples_,
               .stream_samples = stream_samples,
               .ranging_chips = radio_.receiver.waveform.ranging_chips,
               .cut_short = cut_short},
        {{"core:version", kSigmfVersion},
         {"core:description", "What " + radio_.name + " received"},
         {"core:hw", fmt::format("{}USRP {}, serial {}", radio_.is_virtual ? "virtual " : "",
                                 setting.model, setting.serial)},
         {"core:recorder", "securend"},
         {"core:collection", kCollection},
         {"core:extensions", extensions()},
         {"securend:rx_gain_db", setting.rx_gain_db},
         {"securend:bursts_only", radio_.keep == Keep::bursts}});
    const fs::path draft = emptied(folder_ / ("." + radio_.name + ".draft"));
    try {
        LineFile out(draft);
        const std::string head = json::text_of({{"global", global}});
        out.append(head.substr(0, head.rfind("\n}")) + ",\n  \"captures\": [");
        captures_.copy_to(out);
        out.append("\n  ],\n  \"annotations\": [");
        annotations_.copy_to(out);
        out.append("\n  ]\n}\n");
        fs::rename(draft, folder_ / (radio_.name + ".sigmf-meta"));
    } catch (const std::system_error&) {
        emptied(draft);
        throw;
    }
}

void write_collection(const fs::path& folder, const std::vector<std::string>& radios) {
    Json streams = Json::array();
    for (const std::string& name : radios) {
        if (const fs::path meta = folder / (name + ".sigmf-meta"); fs::exists(meta)) {
            streams.push_back(Json::array({name, sha512_of_file(meta)}));
        }
    }
    const Json collection{{"core:version", kSigmfVersion},
                          {"core:description", "The radios of one securend run"},
                          {"core:extensions", extensions()},
                          {"core:streams", streams}};
    write_file_atomically(folder / (std::string(kCollection) + ".sigmf-collection"),
                          json::text_of({{"collection", collection}}), IfExists::replace);
}

}  // namespace securend::recording
