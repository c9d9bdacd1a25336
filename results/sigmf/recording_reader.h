// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/iq_file.h"
#include "core/timestamp.h"

#include <optional>

namespace securend::recording {

/// Counts and places of samples stay below this, so that sums and doubles hold them.
inline constexpr std::uint64_t kMostSamples = std::uint64_t{1} << 53U;

/// What a file without metadata cannot say about itself.
struct RawFormat {
    std::optional<double> sample_rate_hz;
    /// One of iq_datatype_names(). "cf32" and "ci16" stand for little-endian.
    std::optional<std::string> datatype;
};

/// An unbroken stretch of samples.
struct Segment {
    /// Its place in the file.
    std::uint64_t first_sample = 0;
    std::uint64_t samples = 0;
    /// Of its first sample: the device's time, else UTC, else counted from 0 at the stream's start.
    Timestamp time;
    /// Its place among all the samples that the radio delivered.
    std::uint64_t stream_index = 0;
    /// Whether the radio's stream broke just before it, as opposed to samples being left out.
    bool follows_gap = false;
};

/// One channel of IQ samples, from a SigMF recording or a raw file.
class RecordingReader {
public:
    /// `path` is either file of a SigMF pair, or their common stem, or a raw file, which needs
    /// all of `raw`. Throws InputError.
    explicit RecordingReader(const std::filesystem::path& path, const RawFormat& raw = {});

    double sample_rate_hz() const { return sample_rate_hz_; }
    std::uint64_t samples() const { return samples_; }

    /// In the file's order, none empty, and cut to what the file really holds.
    const std::vector<Segment>& segments() const { return segments_; }

    /// How far the file accounts for the radio's stream, with what was left out on purpose.
    std::uint64_t stream_samples() const { return stream_samples_; }

    /// The length of the frames' ranging field, if securend made the recording.
    std::optional<std::size_t> ranging_chips() const { return ranging_chips_; }

    /// For the user: the file is truncated, or its recording was cut short.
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
