// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/limits.h"

#include "common/text_file.h"
#include "controller/scenario/checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <sstream>

namespace securend::remote {
namespace {

using controller::RadioError;

constexpr std::size_t kMostRadios = 32;

std::set<std::string> parts_of(std::string device) {
    std::erase(device, ' ');
    std::istringstream list(lower_case(device));
    std::set<std::string> parts;
    for (std::string part; std::getline(list, part, ',');) {
        parts.insert(part);
    }
    return parts;
}

void require_within(double value, double least, double most, const char* what) {
    if (value < least || value > most) {
        throw InputError(fmt::format("{} is {:g}, not {:g} to {:g}", what, value, least, most));
    }
}

void require_count(std::size_t count, std::size_t least, std::size_t most, const char* what) {
    if (count < least || count > most) {
        throw InputError(fmt::format("{} is {}, not {} to {}", what, count, least, most));
    }
}

void check_request(const site::Open& open, const Limits& limits) {
    require_count(open.radios.size(), 1, kMostRadios, "the number of radios on one host");
    require_within(open.receiver.sample_rate_hz, 1e6, 500e6, "the sample rate");
    require_within(open.center_freq_hz, 1e6, 8e9, "the frequency");
    require_within(open.hop_span_hz, 0.0, 2e9, "the span of the hops");
    require_within(open.master_clock_hz.value_or(1e6), 1e6, 500e6, "the master clock");
    require_count(open.receiver.waveform.ranging_chips, phy::kMinRangingChips,
                  phy::kMaxRangingChips, "the number of chips");
    require_count(open.relay_burst_samples, 1, 1 << 19, "the length of a relay's burst");
    for (const site::RadioRequest& radio : open.radios) {
        if (const auto fault = scenario::fault_in_name(radio.name)) {
            throw InputError(*fault);
        }
        // Seeded nonces and a clock that stands still are for the controller's own air alone.
        const bool is_on_its_air = scenario::Device{limits.device_of(radio)}.is_virtual();
        if (radio.attachment.has_value() != is_on_its_air ||
            open.seed.has_value() != is_on_its_air) {
            throw InputError("a virtual radio needs an air and a seed, and a real one takes none");
        }
        if (!radio.tx_gain_db && !is_on_its_air) {
            throw InputError("a real radio needs a stated transmit gain");
        }
        limits.check(radio.name,
                     {.sample_rate_hz = open.receiver.sample_rate_hz,
                      .center_freq_hz = open.center_freq_hz,
                      .tx_gain_db = radio.tx_gain_db.value_or(-1e3)},
                     open.hop_span_hz);
    }
}

void check_request(const site::Start& start, const Limits& /*limits*/) {
    constexpr std::size_t kMostKeptSamples = std::size_t{1} << 27U;
    std::size_t samples = 0;
    for (const std::optional<controller::SummaryRequest>& summary : start.summaries) {
        const std::size_t more = summary ? summary->samples : 0;
        require_count(more, 0, kMostKeptSamples - samples, "the number of samples to keep");
        samples += more;
    }
}

void check_delays(const std::optional<protocol::RadioDelays>& delays) {
    if (delays) {
        require_within(delays->transmit_s, -0.01, 0.01, "a radio's delay");
        require_within(delays->receive_s, -0.01, 0.01, "a radio's delay");
    }
}

/// The site holds the carrier to the span that was allowed when the radio was opened.
void check_request(const site::Tune& tune, const Limits& /*limits*/) {
    check_delays(tune.hop.delays);
}

void check_request(const site::Configure& configure, const Limits& /*limits*/) {
    const protocol::NodeSettings& settings = configure.settings;
    const protocol::Policy& policy = settings.policy;
    require_within(policy.reply_delay_s, 1e-6, 1.0, "the reply delay");
    require_within(policy.timeout_s, 1e-5, 100.0, "the time-out");
    require_within(policy.neighbor_lifetime_s, 0.0, 1e6, "a neighbor's lifetime");
    require_within(policy.propagation_speed_m_s, 1e7, 3e8, "the propagation speed");
    require_count(policy.exchanges_per_decision, 1, 1000, "the number of exchanges");
    require_within(policy.group_slot_s.value_or(1.0), 1e-5, 10.0, "a group round's slot");
    require_count(settings.roster.size(), 0, protocol::GroupTimetable::kMostNodes,
                  "the number of nodes in a group");
    require_within(settings.airtime.before_marker_s, 0.0, 1.0, "a frame's length");
    require_within(settings.airtime.after_marker_s, 0.0, 1.0, "a frame's length");
    check_delays(settings.delays);
    for (const double coordinate_m : settings.location.value_or(protocol::Location{})) {
        require_within(coordinate_m, -1e12, 1e12, "a location");
    }
}

void check_request(const site::Carry& carry, const Limits& /*limits*/) {
    require_within(carry.delay_s, 0.0, 1.0, "a relay's delay");
}

void check_request(const site::JoinEnds& request, const Limits& limits) {
    if (request.action != site::JoinEnds::Action::connect) {
        return;
    }
    const NetworkAddress address = parse_address(request.other_address, 0);
    if (!address.is_loopback() && std::ranges::count(limits.relay_peers, address.host) == 0) {
        throw RadioError({"", controller::RadioFailure::Step::device,
                          fmt::format("its owner lets no relay connect to {}", address.host),
                          fmt::format("start it with --relay-peer {}", address.host)});
    }
}

void check_request(const auto& /*harmless*/, const Limits& /*limits*/) {}

}  // namespace

bool names_virtual_device(const std::string& device) {
    // The arguments are read as UHD reads them: case counts, and the last value of a key holds.
    std::string type;
    std::istringstream list(device);
    for (std::string part; std::getline(list, part, ',');) {
        const std::size_t equals = part.find('=');
        if (trimmed(std::string_view(part).substr(0, equals)) == "type") {
            type = equals == std::string::npos ? ""
                                               : trimmed(std::string_view(part).substr(equals + 1));
        }
    }
    return type == "virtual" || scenario::Device{device}.is_virtual();
}

void Limits::check(const site::Request& request) const {
    std::visit([this](const auto& typed) { check_request(typed, *this); }, request);
}

void Limits::check(const std::string& radio, const calibration::RadioSetting& setting,
                   double hop_span_hz) const {
    const double reach_hz =
        scenario::farthest_hop_hz(hop_span_hz, setting.sample_rate_hz) + setting.sample_rate_hz / 2;
    const double lowest_hz = setting.center_freq_hz - reach_hz;
    const double highest_hz = setting.center_freq_hz + reach_hz;
    std::string allowed;
    bool fits = bands.empty();
    for (const FrequencyBand& band : bands) {
        fits = fits || (band.lowest_hz <= lowest_hz && highest_hz <= band.highest_hz);
        allowed += fmt::format("{}{:g} to {:g} MHz", allowed.empty() ? "" : " or ",
                               band.lowest_hz / 1e6, band.highest_hz / 1e6);
    }
    if (!fits) {
        throw RadioError::refusal(
            radio, hop_span_hz > 0 ? "hop_span_hz" : "center_freq",
            fmt::format("{} would take {:g} to {:g} MHz, and its agent's owner allows {}", radio,
                        lowest_hz / 1e6, highest_hz / 1e6, allowed));
    }
    if (max_tx_gain_db && setting.tx_gain_db > *max_tx_gain_db) {
        throw RadioError::refusal(
            radio, "tx_gain_db",
            fmt::format("{} would have a 'tx_gain_db' of {:g}, and its agent's owner allows {:g}",
                        radio, setting.tx_gain_db, *max_tx_gain_db));
    }
}

const std::string& Limits::device_of(const site::RadioRequest& radio) const {
    const std::set<std::string> wanted = parts_of(radio.device);
    std::string offered;
    for (const std::string& device : devices) {
        if (parts_of(device) == wanted) {
            return device;
        }
        offered += fmt::format("{}\"{}\"", offered.empty() ? "" : ", ", device);
    }
    throw RadioError::refusal(
        radio.name, "device",
        fmt::format("the agent of {} offers no such device, only {}", radio.name, offered));
}

}  // namespace securend::remote
