// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/iq_file.h"
#include "core/timestamp.h"

#include <optional>

namespace securend::recording {

/// Counts and places of samples stay below this, so that sums and doubles hold them.
inline constexpr std::uint64_t kMostSamples = std::uint64_t{1} << 53U;

/// The user must state these for a file that has no metadata.
struct RawFormat {
    std::optional<double> sample_rate_hz;
    /// This is one of iq_datatype_names(). "cf32" and "ci16" stand for little-endian.
    std::optional<std::string> datatype;
};

/// A segment is an unbroken stretch of samples.
struct Segment {
    /// The segment starts at this sample of the file.
    std::uint64_t first_sample = 0;
    std::uint64_t samples = 0;
    /// This is the time of its first sample. It is the device's time if that is known, or else UTC,
    /// or else counted from 0 at the stream's start.
    Timestamp time;
    /// The radio had delivered this many samples before it.
    std::uint64_t stream_index = 0;
    /// This is true if the radio's stream broke just before it, and false if samples were only left
    /// out.
    bool follows_gap = false;
};

/// Reads one channel of IQ samples, from a SigMF recording or a raw file.
class RecordingReader {
public:
    /// `path` is either file of a SigMF pair, or their common stem, or a raw file, which needs
    /// all of `raw`. Throws InputError.
    explicit RecordingReader(const std::filesystem::path& path, const RawFormat& raw = {});

    double sample_rate_hz() const { return sample_rate_hz_; }
    std::uint64_t samples() const { return samples_; }

    /// The segments are in the file's order and cut to what it really holds. None is empty.
    const std::vector<Segment>& segments() const { return segments_; }

    /// The file accounts for this much of the radio's stream, including what was left out on
    /// purpose.
    std::uint64_t stream_samples() const { return stream_samples_; }

    /// Gives the length of the frames' ranging field, if securend made the recording.
    std::optional<std::size_t> ranging_chips() const { return ranging_chips_; }

    /// These tell the user that the file is truncated, or that its recording was cut short.
    const std::vector<std::string>& warnings() const { return warnings_; }

    /// Full scale is 1. Gives fewer than `count` at the end of the file.
    std::vector<std::complex<float>> read(std::uint64_t first, std::size_t count);

    /// Reads the whole file, and adds a warning if the metadata's SHA-512 is another's.
    void check_hash();

private:
    void open_sigmf(const std::filesystem::path& meta_path, const RawFormat& raw);
    void open_data(const std::string& datatype, std::uint64_t trailing_bytes);

    std::filesystem::path data_path_;
    std::optional<IqFile> file_;
    double sample_rate_hz_ = 0.0;
    std::uint64_t samples_ = 0;
    std::uint64_t stream_samples_ = 0;
    std::vector<Segment> segments_;
    std::optional<std::size_t> ranging_chips_;
    std::optional<std::string> sha512_;
    std::vector<std::string> warnings_;
};

}  // namespace securend::recording
