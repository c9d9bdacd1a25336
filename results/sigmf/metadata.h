// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/timestamp.h"

#include <optional>
#include <string>
#include <vector>

/// These are the SigMF keys that the reader uses, and the writer takes them from here too.
namespace securend::recording {

struct Extension {
    std::string name;
    bool optional = true;
};

struct Global {
    std::string datatype;
    std::optional<double> sample_rate_hz;
    std::optional<std::string> dataset;
    std::optional<std::string> sha512;
    std::optional<std::uint64_t> channels;
    std::optional<std::uint64_t> offset;
    std::optional<std::uint64_t> trailing_bytes;
    std::optional<std::vector<Extension>> extensions;
    std::optional<std::uint64_t> samples;
    std::optional<std::uint64_t> stream_samples;
    std::optional<std::size_t> ranging_chips;
    std::optional<std::string> cut_short;
};

/// SDRangel leaves out every number that is zero, and states a length and a rate for each capture.
struct Capture {
    std::optional<std::uint64_t> sample_start;
    std::optional<std::uint64_t> length;
    std::optional<double> sample_rate_hz;
    std::optional<std::uint64_t> global_index;
    std::optional<std::uint64_t> header_bytes;
    std::optional<std::string> datetime;
    std::optional<Timestamp> time;
    std::optional<std::uint64_t> stream_index;
    std::optional<double> gap_s;
};

struct Annotation {
    std::optional<std::uint64_t> sample_start;
    std::optional<std::uint64_t> sample_count;
};

struct Metadata {
    Global global;
    std::optional<std::vector<Capture>> captures;
    std::optional<std::vector<Annotation>> annotations;
};

struct SigmfSchema {
    static void fields(Extension& value, auto& field) {
        field("name", value.name);
        field("optional", value.optional);
    }
    static void fields(Global& value, auto& field) {
        field("core:datatype", value.datatype);
        field("core:sample_rate", value.sample_rate_hz);
        field("core:dataset", value.dataset);
        field("core:sha512", value.sha512);
        field("core:num_channels", value.channels);
        field("core:offset", value.offset);
        field("core:trailing_bytes", value.trailing_bytes);
        field("core:extensions", value.extensions);
        field("securend:sample_count", value.samples);
        field("securend:stream_samples", value.stream_samples);
        field("securend:ranging_chips", value.ranging_chips);
        field("securend:cut_short", value.cut_short);
    }
    static void fields(Capture& value, auto& field) {
        field("core:sample_start", value.sample_start);
        field("core:length", value.length);
        field("sdrangel:sample_rate", value.sample_rate_hz);
        field("core:global_index", value.global_index);
        field("core:header_bytes", value.header_bytes);
        field("core:datetime", value.datetime);
        field("securend:time", value.time);
        field("securend:stream_index", value.stream_index);
        field("securend:gap_s", value.gap_s);
    }
    static void fields(Annotation& value, auto& field) {
        field("core:sample_start", value.sample_start);
        field("core:sample_count", value.sample_count);
    }
    static void fields(Metadata& value, auto& field) {
        field("global", value.global);
        field("captures", value.captures);
        field("annotations", value.annotations);
    }
};

}  // namespace securend::recording
