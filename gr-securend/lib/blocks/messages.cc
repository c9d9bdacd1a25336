// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"

#include "blocks/symbol.h"
#include "phy/settings.h"
#include "protocol/decision.h"

#include <gnuradio/securend/defaults.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace gr::securend::messages {
namespace {

using ::securend::Frame;
using ::securend::Timestamp;

constexpr ::securend::phy::ReceiverSettings kDefaults;
static_assert(kDefaultRangingChips == kDefaults.waveform.ranging_chips &&
              kDefaultFalseAlarmProbability == kDefaults.false_alarm_probability &&
              kDefaultFalsePathProbability == kDefaults.false_path_probability);

/// Interned once, since interning takes a lock.
struct Names {
    pmt::pmt_t kind = symbol("kind");
    pmt::pmt_t transmission = symbol("transmission");
    pmt::pmt_t reception = symbol("reception");
    pmt::pmt_t gap = symbol("gap");
    pmt::pmt_t progress = symbol("progress");
    pmt::pmt_t burst = symbol("burst");

    pmt::pmt_t time = symbol("time");
    pmt::pmt_t seed = symbol("seed");
    pmt::pmt_t frames_clipped = symbol("frames_clipped");
    pmt::pmt_t expected = symbol("expected");
    pmt::pmt_t resumed = symbol("resumed");
    pmt::pmt_t stream_rate = symbol("stream_rate");
    pmt::pmt_t samples = symbol("samples");
    pmt::pmt_t frames_detected = symbol("frames_detected");
    pmt::pmt_t frames_decoded = symbol("frames_decoded");
    pmt::pmt_t frames_untimed = symbol("frames_untimed");
    pmt::pmt_t last_stamp = symbol("last_stamp");
    pmt::pmt_t frame_start = symbol("frame_start");
    pmt::pmt_t cfo = symbol("carrier");
    pmt::pmt_t size_class = symbol("size_class");
};

const Names& names() {
    static const Names interned;
    return interned;
}

pmt::pmt_t bytes(const std::vector<std::uint8_t>& values) {
    return pmt::init_u8vector(values.size(), values);
}

pmt::pmt_t make_pdu(const pmt::pmt_t& kind,
                    std::initializer_list<std::pair<pmt::pmt_t, pmt::pmt_t>> entries,
                    const pmt::pmt_t& data = bytes({})) {
    // The keys differ, so dict_add's search for each would be wasted.
    pmt::pmt_t metadata = pmt::acons(names().kind, kind, pmt::make_dict());
    for (const auto& [key, value] : entries) {
        metadata = pmt::acons(key, value, metadata);
    }
    return pmt::cons(metadata, data);
}

pmt::pmt_t entry(const pmt::pmt_t& pdu, const pmt::pmt_t& key) {
    return pmt::dict_ref(pmt::car(pdu), key, pmt::PMT_NIL);
}

/// PMT's accessors throw on a value of the wrong type, and so do the readers here.
template <typename Read>
auto read_pdu(const pmt::pmt_t& pdu, const pmt::pmt_t& kind, Read read)
    -> std::optional<decltype(read())> {
    try {
        if (pdu && pmt::is_pair(pdu) && pmt::eq(entry(pdu, names().kind), kind)) {
            return read();
        }
        return std::nullopt;
    } catch (const std::logic_error&) {
        return std::nullopt;
    }
}

Timestamp time_in(const pmt::pmt_t& tuple) {
    if (const std::optional<Timestamp> time = as_time(tuple)) {
        return *time;
    }
    throw std::invalid_argument("not a time");
}

template <typename Value>
pmt::pmt_t to_pmt(const Value& value) {
    if constexpr (std::is_same_v<Value, bool>) {
        return pmt::from_bool(value);
    } else if constexpr (std::is_same_v<Value, std::uint64_t>) {
        return pmt::from_uint64(value);
    } else if constexpr (std::is_same_v<Value, double>) {
        return pmt::from_double(value);
    } else if constexpr (std::is_same_v<Value, std::optional<double>>) {
        return value && std::isfinite(*value) ? pmt::from_double(*value) : pmt::PMT_NIL;
    } else if constexpr (std::is_same_v<Value, Timestamp>) {
        return to_time_tuple(value);
    } else if constexpr (std::is_same_v<Value, std::vector<float>>) {
        return pmt::init_f32vector(value.size(), value);
    } else if constexpr (std::is_same_v<Value, ::securend::FrequencyResponse>) {
        return pmt::init_c32vector(value.size(), value);
    } else if constexpr (std::is_enum_v<Value>) {
        return symbol(std::string(name_of(value)));
    } else {
        return symbol(value);
    }
}

template <typename Value>
void from_pmt(const pmt::pmt_t& found, Value& value) {
    if constexpr (std::is_same_v<Value, bool>) {
        value = pmt::to_bool(found);
    } else if constexpr (std::is_same_v<Value, std::uint64_t>) {
        value = pmt::to_uint64(found);
    } else if constexpr (std::is_same_v<Value, Timestamp>) {
        value = time_in(found);
    } else if constexpr (std::is_same_v<Value, std::vector<float>>) {
        value = pmt::f32vector_elements(found);
    } else if constexpr (std::is_same_v<Value, ::securend::FrequencyResponse>) {
        value = pmt::c32vector_elements(found);
    } else {
        value = pmt::to_double(found);
    }
}

/// Adds each member that the record's `describe` names to the PDU's metadata.
pmt::pmt_t with_members_of(auto record, pmt::pmt_t pdu) {
    auto add = [&](const char* key, const auto& member) {
        pmt::set_car(pdu, pmt::acons(symbol(key), to_pmt(member), pmt::car(pdu)));
    };
    describe(record, add);
    return pdu;
}

/// Reads a key that a PDU may lack, as those of earlier releases and of users' own blocks do.
template <typename Value>
void read_if_there(const pmt::pmt_t& pdu, const pmt::pmt_t& key, Value& value) {
    if (const pmt::pmt_t found = entry(pdu, key); !pmt::is_null(found)) {
        from_pmt(found, value);
    }
}

pmt::pmt_t seed_of(const Frame& frame) {
    return pmt::init_u8vector(frame.seed.size(), frame.seed.data());
}

Frame frame_of(const pmt::pmt_t& pdu) {
    Frame frame{.payload = pmt::u8vector_elements(pmt::cdr(pdu))};
    const std::vector<std::uint8_t> seed = pmt::u8vector_elements(entry(pdu, names().seed));
    if (seed.size() != frame.seed.size() || frame.payload.size() > ::securend::kMaxPayloadBytes) {
        throw std::length_error("not a frame");
    }
    std::ranges::copy(seed, frame.seed.begin());
    return frame;
}

}  // namespace

pmt::pmt_t to_pdu(const ::securend::Transmission& transmission) {
    const Names& name = names();
    return make_pdu(
        name.transmission,
        {{name.time, to_time_tuple(transmission.time)}, {name.seed, seed_of(transmission.frame)}},
        bytes(transmission.frame.payload));
}

pmt::pmt_t to_pdu(const ::securend::Reception& reception) {
    return with_members_of(reception,
                           make_pdu(names().reception, {{names().seed, seed_of(reception.frame)}},
                                    bytes(reception.frame.payload)));
}

pmt::pmt_t to_pdu(const ::securend::StreamGap& gap, std::optional<double> stream_rate_hz) {
    const Names& name = names();
    pmt::pmt_t pdu = make_pdu(name.gap, {{name.expected, to_time_tuple(gap.expected)},
                                         {name.resumed, to_time_tuple(gap.resumed)}});
    if (stream_rate_hz) {
        pmt::set_car(
            pdu, pmt::acons(name.stream_rate, pmt::from_double(*stream_rate_hz), pmt::car(pdu)));
    }
    return pdu;
}

pmt::pmt_t to_pdu(const ::securend::StreamProgress& progress) {
    return ProgressWriter().to_pdu(progress);
}

pmt::pmt_t ProgressWriter::to_pdu(const ::securend::StreamProgress& progress) {
    const Names& name = names();
    const auto counts = [](const ::securend::StreamProgress& of) {
        return std::tie(of.frames_detected, of.frames_decoded, of.frames_untimed, of.frames_clipped,
                        of.last_stamp);
    };
    if (!d_counts || counts(progress) != counts(d_last)) {
        d_counts =
            pmt::car(make_pdu(name.progress,
                              {{name.frames_detected, pmt::from_uint64(progress.frames_detected)},
                               {name.frames_decoded, pmt::from_uint64(progress.frames_decoded)},
                               {name.frames_untimed, pmt::from_uint64(progress.frames_untimed)},
                               {name.frames_clipped, pmt::from_uint64(progress.frames_clipped)},
                               {name.last_stamp, to_time_tuple(progress.last_stamp)}},
                              d_no_data));
    }
    if (!d_seconds || progress.time.seconds() != d_last.time.seconds()) {
        d_seconds = pmt::from_uint64(static_cast<std::uint64_t>(progress.time.seconds()));
    }
    d_last = progress;
    // pmt::acons would copy its arguments, and each copy is an atomic operation.
    const pmt::pmt_t time =
        pmt::make_tuple(d_seconds, pmt::from_double(progress.time.fraction_s()));
    return pmt::cons(pmt::dcons(pmt::cons(name.samples, pmt::from_uint64(progress.samples)),
                                pmt::dcons(pmt::cons(name.time, time), d_counts)),
                     d_no_data);
}

pmt::pmt_t to_pdu(const ::securend::phy::Burst& burst) {
    const Names& name = names();
    return make_pdu(name.burst,
                    {{name.time, to_time_tuple(burst.time)},
                     {name.frame_start, pmt::from_long(burst.frame_start)},
                     {name.cfo, pmt::from_double(burst.cfo_rad)},
                     {name.size_class, pmt::from_uint64(burst.size_class)}},
                    pmt::init_c32vector(burst.samples.size(), burst.samples));
}

pmt::pmt_t to_pdu(const ::securend::protocol::Decision& decision, const std::string& explanation) {
    // A symbol is never freed, so the explanation, which has figures in it, goes as the data.
    return with_members_of(decision, make_pdu(symbol("decision"), {},
                                              bytes({explanation.begin(), explanation.end()})));
}

std::optional<::securend::Transmission> as_transmission(const pmt::pmt_t& pdu) {
    return read_pdu(pdu, names().transmission, [&] {
        return ::securend::Transmission{frame_of(pdu), time_in(entry(pdu, names().time))};
    });
}

std::optional<::securend::Reception> as_reception(const pmt::pmt_t& pdu) {
    return read_pdu(pdu, names().reception, [&] {
        for (const char* key : {"time", "snr_db", "time_sigma_ns", "integrity"}) {
            if (pmt::is_null(entry(pdu, symbol(key)))) {
                throw std::invalid_argument("not a reception");
            }
        }
        ::securend::Reception reception{.frame = frame_of(pdu)};
        auto read = [&](const char* key, auto& member) { read_if_there(pdu, symbol(key), member); };
        describe(reception, read);
        return reception;
    });
}

std::optional<::securend::StreamGap> as_gap(const pmt::pmt_t& pdu) {
    return read_pdu(pdu, names().gap, [&] {
        return ::securend::StreamGap{time_in(entry(pdu, names().expected)),
                                     time_in(entry(pdu, names().resumed))};
    });
}

std::optional<double> stream_rate_of_gap(const pmt::pmt_t& pdu) {
    return read_pdu(pdu, names().gap,
                    [&] { return pmt::to_double(entry(pdu, names().stream_rate)); });
}

std::optional<::securend::StreamProgress> as_progress(const pmt::pmt_t& pdu) {
    const Names& name = names();
    return read_pdu(pdu, name.progress, [&] {
        ::securend::StreamProgress progress{
            .samples = pmt::to_uint64(entry(pdu, name.samples)),
            .time = time_in(entry(pdu, name.time)),
            .frames_detected = pmt::to_uint64(entry(pdu, name.frames_detected)),
            .frames_decoded = pmt::to_uint64(entry(pdu, name.frames_decoded)),
            .frames_untimed = pmt::to_uint64(entry(pdu, name.frames_untimed)),
            .last_stamp = time_in(entry(pdu, name.last_stamp))};
        read_if_there(pdu, name.frames_clipped, progress.frames_clipped);
        return progress;
    });
}

std::optional<::securend::phy::Burst> as_burst(const pmt::pmt_t& pdu) {
    const Names& name = names();
    return read_pdu(pdu, name.burst, [&] {
        ::securend::phy::Burst burst{.time = time_in(entry(pdu, name.time)),
                                     .frame_start = pmt::to_long(entry(pdu, name.frame_start)),
                                     .cfo_rad = pmt::to_double(entry(pdu, name.cfo)),
                                     .size_class = pmt::to_uint64(entry(pdu, name.size_class))};
        std::size_t count = 0;
        const std::complex<float>* samples = pmt::c32vector_elements(pmt::cdr(pdu), count);
        burst.samples.assign(samples, samples + count);
        return burst;
    });
}

pmt::pmt_t to_time_tuple(const Timestamp& time) {
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(time.seconds())),
                           pmt::from_double(time.fraction_s()));
}

std::optional<Timestamp> as_time(const pmt::pmt_t& tuple) {
    if (!tuple || !pmt::is_tuple(tuple) || pmt::length(tuple) != 2) {
        return std::nullopt;
    }
    const pmt::pmt_t whole = pmt::tuple_ref(tuple, 0);
    const pmt::pmt_t fraction = pmt::tuple_ref(tuple, 1);
    if (!(pmt::is_uint64(whole) || pmt::is_integer(whole)) || !pmt::is_real(fraction)) {
        return std::nullopt;
    }
    // gr-uhd stores a negative time in the unsigned field too.
    const std::int64_t seconds = pmt::is_uint64(whole)
                                     ? static_cast<std::int64_t>(pmt::to_uint64(whole))
                                     : pmt::to_long(whole);
    // The limit is far beyond any clock, and far enough from overflow for every sum that follows.
    constexpr double kLargest_s = 1e15;
    const double fraction_s = pmt::to_double(fraction);
    if (!(std::abs(static_cast<double>(seconds)) + std::abs(fraction_s) < kLargest_s)) {
        return std::nullopt;
    }
    return Timestamp(seconds, fraction_s);
}

}  // namespace gr::securend::messages
