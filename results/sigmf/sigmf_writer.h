// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_setting.h"
#include "common/line_file.h"
#include "core/frame.h"
#include "phy/settings.h"

#include <complex>
#include <map>
#include <optional>
#include <span>

/// docs/securend.sigmf-ext.md describes what these write.
namespace securend::recording {

enum class Keep { everything, bursts };

struct RecordedRadio {
    std::string name;
    calibration::RadioSetting setting;
    phy::ReceiverSettings receiver;
    Keep keep = Keep::everything;
    bool is_virtual = false;
};

struct CaptureStart {
    Timestamp time;
    /// The first index counts the samples that the radio delivered, and the second also those that
    /// it lost.
    std::uint64_t stream_index = 0;
    std::uint64_t global_index = 0;
    /// If the stream broke here, the time stepped by this much.
    std::optional<double> gap_s;
    /// This is the carrier, once the radio has hopped away from that of its setting.
    std::optional<double> center_freq_hz;
};

/// Writes one SigMF pair. Its metadata waits on disk, so memory does not grow with it. Every call
/// throws std::system_error when the disk fails, and then leaves the files whole.
class SigmfWriter {
public:
    SigmfWriter(const std::filesystem::path& folder, RecordedRadio radio);

    void begin_capture(const CaptureStart& start);

    /// Also throws when the disk is nearly full, so that the metadata and the run still fit.
    void write(std::span<const std::complex<float>> samples);

    /// `marker_sample` is the frame's time as a place in the file.
    void annotate(const Reception& reception, double marker_sample);

    /// Describes what is there so far, in case the process is killed.
    void checkpoint(std::uint64_t stream_samples);

    /// `cut_short` is why the recording ends before the stream did. The samples are hashed only
    /// now, since that is slower than a radio delivers them.
    void finish(std::uint64_t stream_samples, const std::optional<std::string>& cut_short);

    std::uint64_t samples() const { return samples_; }

private:
    /// A spool keeps the items of a JSON list in a file, which it removes at its end.
    class Spool {
    public:
        explicit Spool(std::filesystem::path path);
        Spool(const Spool&) = delete;
        Spool& operator=(const Spool&) = delete;
        ~Spool();

        void add(const std::string& item);
        void copy_to(LineFile& out) const;
        std::uint64_t bytes() const { return bytes_; }

    private:
        std::filesystem::path path_;
        LineFile file_;
        std::uint64_t bytes_ = 0;
    };

    void spool_annotations_before(std::uint64_t sample);
    void save(std::uint64_t stream_samples, const std::optional<std::string>& cut_short,
              const std::optional<std::string>& sha512);

    std::filesystem::path folder_;
    RecordedRadio radio_;
    LineFile data_;
    Spool captures_;
    Spool annotations_;
    /// Frames are found in the order in which they end, and listed in that of their starts.
    std::multimap<std::uint64_t, std::string> recent_annotations_;
    std::uint64_t samples_ = 0;
};

/// Ties together those of the radios' recordings that exist.
void write_collection(const std::filesystem::path& folder, const std::vector<std::string>& radios);

}  // namespace securend::recording
