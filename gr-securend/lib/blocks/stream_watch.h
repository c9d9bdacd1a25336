// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"

#include <optional>
#include <string>
#include <string_view>

namespace gr::securend {

/// A lasting reason why a node in a user's flowgraph can have no result.
struct Trouble {
    std::string_view reason;
    /// The cause and its cure, in plain words.
    std::string words;

    bool operator==(const Trouble&) const = default;
};

/// Only a flowgraph can be wired so as to give these two reasons.
inline constexpr std::string_view kWrongSampleRate = "wrong-sample-rate";
inline constexpr std::string_view kBadTimeTags = "bad-time-tags";

/// Tells faults of the flowgraph from those of its radio, by the stamps that a node keeps asking
/// for. A radio loses whole packets now and then, and its stamps agree with the count in between. A
/// wrong rate, or a block that moves tags, makes stamp after stamp disagree.
class StreamWatch {
public:
    /// Stamps are missed once there has been none for `patience_s`.
    StreamWatch(double sample_rate_hz, double patience_s)
        : d_sample_rate_hz(sample_rate_hz), d_patience_s(patience_s) {}

    /// `stream_rate_hz` is the stream's `rx_rate`, if that is not the node's.
    void on_gap(const ::securend::StreamGap& gap, std::optional<double> stream_rate_hz);
    void on_progress(const ::securend::StreamProgress& progress);

    std::optional<Trouble> trouble() const;

private:
    double d_sample_rate_hz;
    double d_patience_s;

    std::optional<double> d_stream_rate_hz;
    ::securend::Timestamp d_last_stamp;
    double d_unstamped_s = 0.0;
    /// How many stamps have agreed with the count since the last gap.
    int d_agreeing_stamps = 0;
    /// How many gaps were not like an overflow, since the stream was last sound.
    int d_odd_gaps = 0;
    /// The last gap's size, as a share of the time since the stamp before it.
    double d_last_slip = 0.0;
};

}  // namespace gr::securend
