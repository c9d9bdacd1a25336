// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/sigmf/recording_reader.h"

#include "common/json_fields.h"
#include "common/text_file.h"
#include "phy/settings.h"
#include "results/sigmf/metadata.h"
#include "results/sigmf/sha512.h"

#include <algorithm>
#include <cmath>
#include <ctime>

namespace securend::recording {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kLargestMetadataBytes = 1024 * kMebibyte;
constexpr double kLatestTime_s = 1e12;

using Reader = json::Reader<SigmfSchema>;

std::optional<fs::path> metadata_of(const fs::path& path, const RawFormat& raw) {
    std::error_code ignored;
    if (path.extension() == ".sigmf-meta") {
        return path;
    }
    const bool is_data = path.extension() == ".sigmf-data";
    const fs::path meta =
        (is_data ? fs::path(path).replace_extension() : path).string() + ".sigmf-meta";
    // With rate and type given, the samples can be read even where their metadata is broken.
    const bool wanted =
        is_data ? !(raw.sample_rate_hz && raw.datatype) : !fs::exists(path, ignored);
    return wanted && fs::exists(meta, ignored) ? std::optional(meta) : std::nullopt;
}

std::string with_byte_order(const std::string& datatype) {
    if (datatype == "ci8_le" || datatype == "ci8_be") {
        return "ci8";
    }
    const bool lacks_order = datatype == "cf32" || datatype == "ci32" || datatype == "ci16";
    return lacks_order ? datatype + "_le" : datatype;
}

double checked_rate(std::optional<double> rate_hz, const fs::path& path) {
    if (!rate_hz) {
        throw InputError(path.string(), 0, "does not state its sample rate; give it with --rate");
    }
    if (std::isnan(*rate_hz) || *rate_hz < 1.0 || *rate_hz > 1e11) {
        throw InputError(path.string(), 0,
                         fmt::format("the sample rate must be from 1 to 1e11, not {}", *rate_hz));
    }
    return *rate_hz;
}

/// The fraction is read apart from the seconds, which one double could not hold together.
std::optional<Timestamp> parse_utc(const std::string& text) {
    std::tm parts{};
    const char* rest = strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
    if (rest == nullptr) {
        return std::nullopt;
    }
    double fraction_s = 0.0;
    if (*rest == '.') {
        for (double weight = 0.1; *++rest >= '0' && *rest <= '9'; weight /= 10) {
            fraction_s += weight * (*rest - '0');
        }
    }
    return std::string_view(rest) == "Z" ? std::optional(Timestamp(timegm(&parts), fraction_s))
                                         : std::nullopt;
}

void require_readable(const Global& global, const Reader& reader) {
    reader.require(global.channels.value_or(1) == 1, "core:num_channels",
                   "must be 1: interleaved channels cannot be read");
    for (const Extension& extension : global.extensions.value_or(std::vector<Extension>{})) {
        reader.require(extension.optional || extension.name == "securend", "core:extensions",
                       fmt::format("requires '{}', which this reader lacks", extension.name));
    }
    reader.require(!global.dataset || fs::path(*global.dataset).filename() == *global.dataset,
                   "core:dataset", "must name a file beside the metadata");
    if (has_unknown_letter(global.dataset.value_or(""))) {
        throw depends_on_code_page(reader.file, 0, *global.dataset);
    }
    const std::size_t chips = global.ranging_chips.value_or(phy::kMinRangingChips);
    reader.require(
        chips >= phy::kMinRangingChips && chips <= phy::kMaxRangingChips, "securend:ranging_chips",
        fmt::format("must be from {} to {}", phy::kMinRangingChips, phy::kMaxRangingChips));
}

/// Gives a capture that has no start the end of the one before it.
void complete_captures(Metadata& metadata, const Reader& reader) {
    if (!metadata.captures) {
        return;
    }
    std::optional<double>& rate_hz = metadata.global.sample_rate_hz;
    std::optional<std::uint64_t> end = metadata.global.offset.value_or(0);
    for (Capture& capture : *metadata.captures) {
        reader.require(capture.sample_start || end, "captures",
                       "need a core:sample_start, or a core:length in the capture before");
        reader.require(capture.length.value_or(0) < kMostSamples, "core:length", "is out of range");
        capture.sample_start = capture.sample_start ? capture.sample_start : end;
        end =
            capture.length ? std::optional(*capture.sample_start + *capture.length) : std::nullopt;
        rate_hz = rate_hz ? rate_hz : capture.sample_rate_hz;
        reader.require(!capture.sample_rate_hz || capture.sample_rate_hz == rate_hz,
                       "sdrangel:sample_rate",
                       "changes within the recording, and the receiver needs one rate");
    }
}

/// Gives a segment for each capture. The caller fills in their lengths.
std::vector<Segment> segments_of(const Metadata& metadata, double rate_hz, const Reader& reader,
                                 std::vector<std::string>& warnings) {
    const std::uint64_t offset = metadata.global.offset.value_or(0);
    std::vector<Segment> segments{{}};
    std::uint64_t last_index = offset;
    for (const Capture& capture : metadata.captures.value_or(std::vector<Capture>{})) {
        reader.require(capture.header_bytes.value_or(0) == 0, "core:header_bytes",
                       "must be 0: headers between the samples cannot be read");
        const Segment last = segments.back();
        Segment segment{.first_sample = std::max(capture.sample_start.value(), offset) - offset};
        reader.require(segment.first_sample >= last.first_sample, "captures",
                       "must be sorted by core:sample_start");
        const std::uint64_t between = segment.first_sample - last.first_sample;
        const std::uint64_t index = capture.global_index.value_or(last_index + between);
        const double later_s =
            (static_cast<double>(index) - static_cast<double>(last_index)) / rate_hz;
        reader.require(std::abs(later_s) < kLatestTime_s, "captures", "hold an index out of range");
        segment.time = last.time + later_s;
        if (capture.time) {
            segment.time = *capture.time;
        } else if (const auto utc = parse_utc(capture.datetime.value_or(""))) {
            segment.time = *utc;
        } else if (capture.datetime && warnings.empty()) {
            warnings.push_back(reader.file + ": core:datetime is not a UTC time, and is ignored");
        }
        segment.stream_index = capture.stream_index.value_or(segment.first_sample);
        reader.require(segment.stream_index < kMostSamples, "captures",
                       "hold an index out of range");
        segment.follows_gap =
            capture.time ? capture.gap_s.has_value() : between > 0 && index != last_index + between;
        last_index = index;
        segments.push_back(segment);
    }
    return segments;
}

/// Gives the fewest samples that the file must hold for its metadata to be true.
std::uint64_t samples_promised(const Metadata& metadata, const std::vector<Segment>& segments) {
    const std::uint64_t offset = metadata.global.offset.value_or(0);
    std::uint64_t end = std::max(metadata.global.samples.value_or(0), segments.back().first_sample);
    const auto reach = [&](std::optional<std::uint64_t> start, std::optional<std::uint64_t> count) {
        end = std::max(end, std::max(start.value_or(0) + count.value_or(0), offset) - offset);
    };
    for (const Capture& capture : metadata.captures.value_or(std::vector<Capture>{})) {
        reach(capture.sample_start, capture.length);
    }
    for (const Annotation& note : metadata.annotations.value_or(std::vector<Annotation>{})) {
        reach(note.sample_start, note.sample_count);
    }
    return end;
}

}  // namespace

RecordingReader::RecordingReader(const fs::path& path, const RawFormat& raw) : data_path_(path) {
    std::error_code ignored;
    if (const std::optional<fs::path> meta = metadata_of(path, raw)) {
        open_sigmf(*meta, raw);
    } else if (!fs::exists(path, ignored)) {
        throw InputError(path.string(), 0, "does not exist");
    } else if (path.extension() == ".sigmf" || path.extension() == ".sigmf-collection") {
        throw InputError(path.string(), 0,
                         "is an archive or a collection; name one .sigmf-meta file of it (`tar "
                         "xf` unpacks an archive)");
    } else if (!raw.sample_rate_hz || !raw.datatype) {
        throw InputError(path.string(), 0,
                         "has no SigMF metadata, so it needs both --rate and --datatype");
    } else {
        sample_rate_hz_ = checked_rate(raw.sample_rate_hz, path);
        open_data(*raw.datatype, 0);
        segments_ = {{}};
    }
    std::uint64_t end = samples_;
    std::for_each(segments_.rbegin(), segments_.rend(), [&](Segment& segment) {
        segment.samples = end - std::min(end, segment.first_sample);
        end -= segment.samples;
    });
    std::erase_if(segments_, [](const Segment& segment) { return segment.samples == 0; });
    if (stream_samples_ == 0 && !segments_.empty()) {
        stream_samples_ = segments_.back().stream_index + segments_.back().samples;
    }
}

void RecordingReader::open_sigmf(const fs::path& meta_path, const RawFormat& raw) {
    const Reader reader{meta_path.string()};
    Metadata metadata;
    reader.read(json::parsed(read_text_file(meta_path, kLargestMetadataBytes, CodePage::anywhere),
                             reader.file),
                "", metadata);
    complete_captures(metadata, reader);
    const Global& global = metadata.global;
    require_readable(global, reader);
    data_path_ = global.dataset ? meta_path.parent_path() / *global.dataset
                                : fs::path(meta_path).replace_extension(".sigmf-data");
    sample_rate_hz_ =
        checked_rate(raw.sample_rate_hz ? raw.sample_rate_hz : global.sample_rate_hz, meta_path);
    ranging_chips_ = global.ranging_chips;
    sha512_ = global.sha512;
    segments_ = segments_of(metadata, sample_rate_hz_, reader, warnings_);
    open_data(raw.datatype.value_or(global.datatype), global.trailing_bytes.value_or(0));
    if (const std::uint64_t promised = samples_promised(metadata, segments_); promised > samples_) {
        warnings_.push_back(fmt::format("{} is truncated: it holds {} of at least {} samples",
                                        data_path_.string(), samples_, promised));
        sha512_.reset();
    } else {
        // What a killed recorder wrote after its last metadata may hold gaps that are not marked.
        samples_ = global.samples.value_or(samples_);
        stream_samples_ = global.stream_samples.value_or(0);
    }
    if (global.cut_short) {
        warnings_.push_back(
            fmt::format("{} was cut short: {}", data_path_.string(), *global.cut_short));
    }
}

void RecordingReader::open_data(const std::string& datatype, std::uint64_t trailing_bytes) {
    file_.emplace(data_path_, with_byte_order(datatype), trailing_bytes);
    samples_ = file_->whole_samples();
    if (file_->is_truncated()) {
        warnings_.push_back(
            fmt::format("{} is truncated in the middle of a sample; its {} whole samples are used",
                        data_path_.string(), samples_));
    } else if (samples_ == 0) {
        warnings_.push_back(data_path_.string() + " holds no samples");
    }
}

std::vector<std::complex<float>> RecordingReader::read(std::uint64_t first, std::size_t count) {
    return file_->read(first, std::min<std::uint64_t>(count, samples_ - std::min(first, samples_)));
}

void RecordingReader::check_hash() {
    if (sha512_ && lower_case(*sha512_) != sha512_of_file(data_path_)) {
        warnings_.push_back(data_path_.string() +
                            " does not have the SHA-512 of its metadata: it was changed or cut");
    }
}

}  // namespace securend::recording
