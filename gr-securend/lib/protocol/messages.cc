// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/messages.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string>
#include <type_traits>
#include <utility>

namespace securend::protocol {
namespace {

using Bytes = std::vector<std::uint8_t>;

constexpr std::uint8_t kVersion = 1;
constexpr std::size_t kSignatureBytes = std::tuple_size_v<Signature>;
constexpr std::array<std::string_view, std::variant_size_v<Message>> kTypeNames{
    "beacon", "challenge", "response", "final", "authenticator", "first-pass", "report"};
constexpr std::string_view kSecondPassName = "second-pass";

/// A payload's first byte has the version in its high half, and the index into Message in its low
/// half.
std::uint8_t header_of(std::size_t type) {
    return static_cast<std::uint8_t>(std::size_t{kVersion} << 4U | type);
}

bool carries_signature(const Message& message) {
    return std::holds_alternative<Beacon>(message) || !is_timed(message);
}

/// A location and its error travel behind one byte that tells their form.
struct StatedLocation {
    enum Form : std::uint8_t { none, exact, with_error };

    std::optional<Location>& location;
    double& error_m;
};

/// A shape score travels as a last byte, which is left out if there is none. It counts quarters of
/// a decibel under 0 dB.
struct TrailingScore {
    static constexpr double kStepsPerDecibel = -4.0;

    std::optional<double>& score_db;
};

/// An arrival in a report travels as 40 bits, which span two periods to either side.
struct ArrivalInPeriods {
    static constexpr double kStepsPerPeriod = 0x1p38;

    double& time_s;
    double period_s;
};

/// A report gives each figure of a quality one byte, and rounds it to the side that accepts less.
struct CoarseQuality {
    static constexpr double kLowestSnr_db = -40.0;
    static constexpr double kSnrStepsPerDecibel = 2.0;
    static constexpr double kLowestSigma_ns = 1e-3;
    static constexpr double kSigmaStepsPerOctave = 12.0;
    static constexpr std::uint8_t kNoScore = 255;

    SignalQuality& quality;
};

/// A report's entries follow one another up to the signature.
struct ReportEntries {
    GroupReport& report;
};

/// A figure that is not a number becomes 0.
std::uint8_t byte_of(double steps, double most = 255.0) {
    return steps > 0.0 ? static_cast<std::uint8_t>(std::min(steps, most)) : 0;
}

// Each layout is stated once, for Writer and Reader alike.
void layout(auto& wire, Beacon& beacon) {
    StatedLocation stated{beacon.location, beacon.location_error_m};
    wire(beacon.sender, beacon.round, beacon.time, stated);
}
void layout(auto& wire, Challenge& challenge) {
    wire(challenge.prover);
}
void layout(auto& /*wire*/, Response& /*response*/) {}
void layout(auto& wire, Final& final_frame) {
    wire(final_frame.response_nonce);
}
void layout(auto& wire, Authenticator::SecondSide& side) {
    wire(side.final_nonce, side.round_trip_s);
}
void layout(auto& wire, Authenticator& proof) {
    StatedLocation stated{proof.location, proof.location_error_m};
    TrailingScore score{proof.quality.shape_score_db};
    wire(proof.sender, proof.challenge_nonce, proof.response_nonce, proof.reply_delay_s,
         proof.quality, proof.second_side, stated, score);
}
void layout(auto& wire, PassFrame& frame) {
    wire(frame.sender, frame.round, frame.opener, frame.pass);
}
void layout(auto& wire, GroupReport& report) {
    StatedLocation stated{report.location, report.location_error_m};
    ReportEntries entries{report};
    wire(report.sender, report.sent, report.period_s, stated, entries);
}
void layout(auto& wire, GroupReport::Entry& entry, double period_s) {
    ArrivalInPeriods first{entry.arrivals_s[0], period_s};
    ArrivalInPeriods second{entry.arrivals_s[1], period_s};
    CoarseQuality quality{entry.quality};
    wire(entry.heard, first, second, quality);
}
template <typename Item, std::size_t Count>
void layout(auto& wire, std::array<Item, Count>& items) {
    for (Item& item : items) {
        wire(item);
    }
}

template <typename Number>
using BitsOf =
    std::conditional_t<sizeof(Number) == 1, std::uint8_t,
                       std::conditional_t<sizeof(Number) == 4, std::uint32_t, std::uint64_t>>;

class Writer {
public:
    explicit Writer(Bytes& bytes) : bytes_(bytes) {}

    void operator()(auto&&... fields) { (put(fields), ...); }

private:
    template <typename Field>
    void put(Field& field) {
        if constexpr (std::is_arithmetic_v<Field>) {
            const auto bits = std::bit_cast<BitsOf<Field>>(field);
            for (std::size_t byte = sizeof(bits); byte-- > 0;) {
                bytes_.push_back(static_cast<std::uint8_t>(bits >> (8 * byte)));
            }
        } else {
            layout(*this, field);
        }
    }
    template <typename Field>
    void put(std::optional<Field>& field) {
        bytes_.push_back(field ? 1 : 0);
        if (field) {
            put(*field);
        }
    }
    void put(StatedLocation& stated) {
        if (!stated.location || stated.error_m == 0.0) {
            put(stated.location);
            return;
        }
        Location& at = *stated.location;
        round_for_signing(at, stated.error_m);
        bytes_.push_back(StatedLocation::with_error);
        (*this)(static_cast<float>(at[0]), static_cast<float>(at[1]), static_cast<float>(at[2]),
                static_cast<float>(stated.error_m));
    }
    void put(TrailingScore& score) {
        if (score.score_db) {
            bytes_.push_back(byte_of(*score.score_db * TrailingScore::kStepsPerDecibel));
        }
    }
    void put(ReportEntries& entries) {
        for (GroupReport::Entry& entry : entries.report.entries) {
            layout(*this, entry, entries.report.period_s);
        }
    }
    void put(ArrivalInPeriods& arrival) {
        constexpr double kSteps = ArrivalInPeriods::kStepsPerPeriod;
        const auto steps = static_cast<std::uint64_t>(
            std::clamp(std::ceil(arrival.time_s / arrival.period_s * kSteps) + 2 * kSteps, 0.0,
                       4 * kSteps - 1));
        (*this)(static_cast<std::uint8_t>(steps >> 32U), static_cast<std::uint32_t>(steps));
    }
    void put(CoarseQuality& coarse) {
        const SignalQuality& quality = coarse.quality;
        const double octaves = std::log2(quality.time_sigma_ns / CoarseQuality::kLowestSigma_ns);
        const std::optional<double>& score_db = quality.shape_score_db;
        (*this)(byte_of((quality.snr_db - CoarseQuality::kLowestSnr_db) *
                        CoarseQuality::kSnrStepsPerDecibel),
                byte_of(std::ceil(octaves * CoarseQuality::kSigmaStepsPerOctave)),
                byte_of(quality.integrity * 255.0),
                score_db ? byte_of(*score_db * TrailingScore::kStepsPerDecibel,
                                   CoarseQuality::kNoScore - 1)
                         : CoarseQuality::kNoScore);
    }
    void put(Timestamp& time) { (*this)(time.seconds(), time.fraction_s()); }
    void put(SignalQuality& quality) {
        (*this)(static_cast<float>(quality.snr_db), static_cast<float>(quality.time_sigma_ns),
                static_cast<float>(quality.integrity));
    }

    Bytes& bytes_;
};

class Reader {
public:
    explicit Reader(std::span<const std::uint8_t> bytes) : rest_(bytes) {}

    void operator()(auto&... fields) { (get(fields), ...); }

    bool ends_with(std::size_t bytes_left) const { return sound_ && rest_.size() == bytes_left; }

private:
    template <typename Number>
    Number take() {
        if (rest_.size() < sizeof(Number)) {
            sound_ = false;
            return {};
        }
        std::uint64_t bits = 0;
        for (const std::uint8_t byte : rest_.first(sizeof(Number))) {
            bits = bits << 8U | byte;
        }
        rest_ = rest_.subspan(sizeof(Number));
        const auto number = std::bit_cast<Number>(static_cast<BitsOf<Number>>(bits));
        sound_ = sound_ && std::isfinite(number);
        return number;
    }
    template <typename Field>
    void get(Field& field) {
        if constexpr (std::is_arithmetic_v<Field>) {
            field = take<Field>();
        } else {
            layout(*this, field);
        }
    }
    template <typename Field>
    void get(std::optional<Field>& field) {
        const auto present = take<std::uint8_t>();
        sound_ = sound_ && present <= 1;
        if (present == 1) {
            get(field.emplace(Field{}));
        }
    }
    void get(StatedLocation& stated) {
        const auto form = take<std::uint8_t>();
        if (form == StatedLocation::exact) {
            get(stated.location.emplace());
        } else if (form == StatedLocation::with_error) {
            stated.location = {take<float>(), take<float>(), take<float>()};
            stated.error_m = take<float>();
            sound_ = sound_ && stated.error_m > 0.0;
        } else {
            sound_ = sound_ && form == StatedLocation::none;
        }
    }
    void get(TrailingScore& score) {
        if (rest_.size() > kSignatureBytes) {
            score.score_db = take<std::uint8_t>() / TrailingScore::kStepsPerDecibel;
        }
    }
    void get(ReportEntries& entries) {
        GroupReport& report = entries.report;
        sound_ = sound_ && report.period_s > 0.0;
        while (sound_ && rest_.size() > kSignatureBytes &&
               report.entries.size() < GroupReport::kMostEntries) {
            layout(*this, report.entries.emplace_back(), report.period_s);
        }
    }
    void get(ArrivalInPeriods& arrival) {
        const double high = take<std::uint8_t>();
        const double steps = high * 0x1p32 + take<std::uint32_t>();
        arrival.time_s = (steps / ArrivalInPeriods::kStepsPerPeriod - 2.0) * arrival.period_s;
        sound_ = sound_ && std::isfinite(arrival.time_s);
    }
    void get(CoarseQuality& coarse) {
        coarse.quality = {CoarseQuality::kLowestSnr_db +
                              take<std::uint8_t>() / CoarseQuality::kSnrStepsPerDecibel,
                          CoarseQuality::kLowestSigma_ns *
                              std::exp2(take<std::uint8_t>() / CoarseQuality::kSigmaStepsPerOctave),
                          take<std::uint8_t>() / 255.0};
        if (const auto score = take<std::uint8_t>(); score != CoarseQuality::kNoScore) {
            coarse.quality.shape_score_db = score / TrailingScore::kStepsPerDecibel;
        }
    }
    void get(Timestamp& time) {
        const auto seconds = take<std::int64_t>();
        const auto fraction_s = take<double>();
        sound_ = sound_ && fraction_s >= 0.0 && fraction_s < 1.0;
        time = sound_ ? Timestamp(seconds, fraction_s) : Timestamp();
    }
    void get(SignalQuality& quality) { quality = {take<float>(), take<float>(), take<float>()}; }

    std::span<const std::uint8_t> rest_;
    bool sound_ = true;
};

template <std::size_t Type = 0>
std::optional<Message> blank_message(std::uint8_t header) {
    if constexpr (Type < std::variant_size_v<Message>) {
        return header == header_of(Type) ? Message(std::in_place_index<Type>)
                                         : blank_message<Type + 1>(header);
    }
    return std::nullopt;
}

Bytes signed_bytes(const Message& message, const SigningContext& context, const Seed& seed,
                   std::span<const std::uint8_t> fields) {
    const std::string label = "securend/" + std::string(context.protocol) + "/" +
                              std::to_string(kVersion) + "/" + std::string(type_name(message));
    Bytes bytes(label.begin(), label.end());
    bytes.push_back(0);
    bytes.insert(bytes.end(), context.run.begin(), context.run.end());
    bytes.insert(bytes.end(), seed.begin(), seed.end());
    bytes.insert(bytes.end(), fields.begin(), fields.end());
    return bytes;
}

}  // namespace

void round_for_signing(Location& location, double& error_m) {
    if (error_m == 0.0) {
        return;
    }
    double needed_m = error_m;
    for (double& coordinate_m : location) {
        const auto rounded_m = static_cast<float>(coordinate_m);
        needed_m += std::abs(rounded_m - coordinate_m);
        coordinate_m = rounded_m;
    }
    const auto nearest_m = static_cast<float>(needed_m);
    error_m = nearest_m < needed_m ? std::nextafter(nearest_m, HUGE_VALF) : nearest_m;
}

std::string_view type_name(const Message& message) {
    const auto* frame = std::get_if<PassFrame>(&message);
    return frame != nullptr && frame->pass > 0 ? kSecondPassName : kTypeNames.at(message.index());
}

std::vector<std::string> type_names() {
    std::vector<std::string> names(kTypeNames.begin(), kTypeNames.end());
    names.emplace_back(kSecondPassName);
    return names;
}

std::vector<std::string_view> timed_type_names(const Policy& policy) {
    if (policy.method() == Method::one_way) {
        return {type_name(Beacon{})};
    }
    if (policy.group_slot_s) {
        return {type_name(PassFrame{}), kSecondPassName};
    }
    std::vector names{type_name(Challenge{}), type_name(Response{})};
    if (policy.double_sided) {
        names.push_back(type_name(Final{}));
    }
    return names;
}

bool is_timed(const Message& message) {
    return !std::holds_alternative<Authenticator>(message) &&
           !std::holds_alternative<GroupReport>(message);
}

const GroupReport::Entry* GroupReport::entry_for(const std::optional<NonceDigest>& nonces) const {
    const auto entry = std::ranges::find(entries, nonces, &Entry::heard);
    return entry == entries.end() ? nullptr : &*entry;
}

NonceDigest digest_of(const Seed& first_pass, const Seed& second_pass) {
    Bytes nonces(first_pass.begin(), first_pass.end());
    nonces.insert(nonces.end(), second_pass.begin(), second_pass.end());
    NonceDigest digest{};
    std::copy_n(hash_of(nonces).begin(), digest.size(), digest.begin());
    return digest;
}

Frame encode(const Message& message, const Seed& seed, const SigningContext& context,
             const SigningKey& key) {
    Frame frame{seed, {header_of(message.index())}};
    Writer writer(frame.payload);
    std::visit([&](auto fields) { layout(writer, fields); }, message);
    if (carries_signature(message)) {
        writer(key.sign(signed_bytes(message, context, seed, frame.payload)));
    }
    return frame;
}

std::optional<Message> decode(const Frame& frame) {
    std::optional<Message> message =
        frame.payload.empty() ? std::nullopt : blank_message(frame.payload.front());
    if (!message) {
        return std::nullopt;
    }
    Reader reader(std::span(frame.payload).subspan(1));
    std::visit([&](auto& fields) { layout(reader, fields); }, *message);
    const auto* timed = std::get_if<PassFrame>(&*message);
    const bool is_sound = reader.ends_with(carries_signature(*message) ? kSignatureBytes : 0) &&
                          (timed == nullptr || timed->pass <= 1);
    return is_sound ? message : std::nullopt;
}

bool is_signed_by(const Frame& frame, const SigningContext& context, const PublicKey& key) {
    const std::optional<Message> message = decode(frame);
    if (!message || !carries_signature(*message)) {
        return false;
    }
    const std::span payload(frame.payload);
    Signature signature{};
    std::ranges::copy(payload.last(kSignatureBytes), signature.begin());
    const auto fields = payload.first(payload.size() - kSignatureBytes);
    return verify(key, signed_bytes(*message, context, frame.seed, fields), signature);
}

}  // namespace securend::protocol
