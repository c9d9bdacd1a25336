// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/decision.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

namespace securend::protocol {
namespace {

struct Wording {
    std::string_view reason;
    std::string_view words;
    bool radio_fault = false;
};

constexpr auto kWordings = std::to_array<Wording>({
    {reason::kNegativeDistance, "the signal seems to arrive before it left"},
    {reason::kExchangesDisagree, "one of the averaged exchanges is far off the others"},
    {reason::kBadSignature, "the signature is not the peer's"},
    {reason::kUnknownKey, "the peer's key is not among the trusted ones"},
    {reason::kWrongNonce, "the peer signed a frame that the verifier never sent"},
    {reason::kWrongReplyDelay, "the peer replied after another delay than the agreed one"},
    {reason::kOutOfOrder, "a frame came so late that the two nodes' frames do not alternate"},
    {reason::kUncalibrated, "no calibration matches these radios"},
    {reason::kReshaped, "the signal does not have the calibrated shape"},
    {reason::kNothingHeard, "nothing was heard from the peer"},
    {reason::kFrameMissed, "only part of the exchange was heard"},
    {reason::kNoLocation, "a node does not know its location"},
    {reason::kOverflow, "samples were lost, or a radio's time stepped forward", true},
    {reason::kTimeJump, "a radio's time stepped back", true},
    {reason::kLateBurst, "a frame reached its radio too late", true},
    {reason::kUnderflow, "a radio ran out of samples in mid-frame", true},
    {reason::kLostPacket, "samples were lost on the way to a radio", true},
    {reason::kUnconfirmedBurst, "a radio did not confirm that a frame left on time", true},
    {reason::kDelayChanged, "a radio's own delay is not the calibrated one", true},
    {reason::kReferenceUnlocked, "a radio is not locked to its reference", true},
    {reason::kClocksDisagree, "the two radios' clocks are not in step", true},
    {reason::kRadioSilent, "a radio delivers no samples", true},
    {reason::kHostLost, "the agent on a node's host does not answer", true},
    {reason::kTooNoisy, "there is more noise than calibrated, enough to hide a relay", true},
});

const Wording* wording_of(std::string_view reason) {
    const auto* found = std::ranges::find(kWordings, reason, &Wording::reason);
    return found == kWordings.end() ? nullptr : found;
}

std::string length_text(double length_m) {
    std::array<char, 48> text{};
    if (length_m >= 10e3) {
        std::snprintf(text.data(), text.size(), "%.0f km", length_m / 1e3);
    } else {
        std::snprintf(text.data(), text.size(), "%.*f m", length_m < 1.0 ? 2 : 1, length_m);
    }
    return text.data();
}

}  // namespace

std::string_view name_of(Verdict verdict) {
    return names_of(verdict).at(static_cast<std::size_t>(verdict));
}

bool is_radio_fault(std::string_view reason) {
    const Wording* wording = wording_of(reason);
    return wording != nullptr && wording->radio_fault;
}

Decision Decision::voided(std::string_view cause) const {
    return {round, protocol, verifier, peer, Verdict::no_result, std::string(cause), time};
}

std::string explain(const Decision& decision) {
    if (decision.reason == reason::kOk) {
        if (decision.location_distance_m) {
            return "the time of flight matches the locations";
        }
        return std::isinf(decision.accepted.longest_m) ? "the signature is good" : "within range";
    }
    if (decision.distance_m) {
        const double distance_m = *decision.distance_m;
        const Band& band = decision.accepted;
        if (decision.reason == reason::kBeyondRange) {
            return length_text(distance_m - band.longest_m) + " beyond the range";
        }
        if (decision.reason == reason::kLongerThanLocations) {
            return length_text(distance_m - band.longest_m) + " longer than the locations allow";
        }
        if (decision.reason == reason::kShorterThanLocations) {
            return length_text(band.shortest_m - distance_m) + " shorter than the locations allow";
        }
    }
    const Wording* wording = wording_of(decision.reason);
    return wording != nullptr ? std::string(wording->words) : decision.reason;
}

}  // namespace securend::protocol
