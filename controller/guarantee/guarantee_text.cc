// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/rates.h"
#include "common/quantity_text.h"
#include "controller/guarantee/guarantee.h"

#include <fmt/core.h>

namespace securend::controller {
namespace {

std::string delays_of(const protocol::BlindSpot& spot, Wording wording) {
    std::string text = format_duration(spot.any_frame_s);
    if (wording == Wording::full && spot.any_frame_s > spot.every_frame_s) {
        text += fmt::format(" ({} if it carries every frame", format_duration(spot.every_frame_s));
        if (spot.any_frame_s > spot.one_direction_s) {
            text += fmt::format(", {} if one direction", format_duration(spot.one_direction_s));
        }
        text += ")";
    }
    return text;
}

std::string verdict_on_relays(const Guarantee& guarantee) {
    return fmt::format("ND1 is {}guaranteed here: {}the fastest relay adds {}.",
                       guarantee.nd1 ? "" : "not ",
                       guarantee.reshaped_by.empty() ? "" : guarantee.reshaped_by + ", and ",
                       format_duration(*guarantee.relay_delay_s));
}

}  // namespace

std::string assumptions_of(const ReshapingAllowance& allowance) {
    return fmt::format("with up to {:g} dB of SNR and {:g} dB of extra power", allowance.snr_db,
                       allowance.extra_power_db);
}

std::vector<std::string> sentences_of(const Guarantee& guarantee, Wording wording) {
    if (!guarantee.forwarding) {
        return {fmt::format("{} is not sure to catch any relay{}{}.", guarantee.protocol,
                            guarantee.withheld.empty() ? "" : ": ", guarantee.withheld)};
    }
    const bool full = wording == Wording::full;
    std::vector<std::string> sentences;
    if (full) {
        sentences.push_back(fmt::format(
            "The fastest relay that {} is sure to catch ({}, tolerance {}{}):", guarantee.protocol,
            calibration::percent(guarantee.catch_probability), format_length(guarantee.tolerance_m),
            guarantee.location_error_m > 0.0
                ? fmt::format(" + {} for locations", format_length(guarantee.location_error_m))
                : ""));
    }
    const std::string forwarding = delays_of(*guarantee.forwarding, wording);
    sentences.push_back(
        full ? fmt::format("One that only forwards: {}.", forwarding)
             : fmt::format("Sure to catch a relay that only forwards, from {}.", forwarding));
    if (guarantee.reshaping) {
        sentences.push_back(fmt::format("One that filters or reads chips, {}{} {}.",
                                        assumptions_of(guarantee.allowance), full ? ":" : ", from",
                                        delays_of(*guarantee.reshaping, wording)));
    }
    if (guarantee.relay_delay_s) {
        sentences.push_back(verdict_on_relays(guarantee));
    }
    if (full && guarantee.nd1 && !guarantee.nd1_if_links_change) {
        sentences.emplace_back(
            "If a link comes up during an exchange, the relay's copy and the direct signal add up "
            "to a filter, and the second figure applies.");
    }
    return sentences;
}

}  // namespace securend::controller
