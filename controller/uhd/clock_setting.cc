// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/clock_setting.h"

#include "controller/testbed/radio_error.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using Step = RadioFailure::Step;

constexpr double kPollInterval_s = 0.02;
constexpr double kPpsPatience_s = 1.5;
/// Some radios show an edge's time only a little after it.
constexpr double kAfterEdge_s = 0.2;

bool happens_within(double patience_s, HostClock& host, const auto& condition) {
    for (const Timestamp end = host.now() + patience_s; !condition(); host.wait(kPollInterval_s)) {
        if (host.now() > end) {
            return false;
        }
    }
    return true;
}

bool on_gps(const SiteRadio* radio) {
    return radio->reference() == air::ClockKind::gpsdo;
}

[[noreturn]] void fail(const SiteRadio& radio, Step step, const std::string& problem,
                       const std::string& remedy) {
    throw RadioError(
        {radio.name(), step, fmt::format("the radio of {} {}", radio.name(), problem), remedy});
}

void await_lock(SiteRadio& radio, HostClock& host, double patience_s) {
    if (!happens_within(patience_s, host, [&] { return radio.reference_locked(); })) {
        fail(radio, Step::lock, "does not lock to its " + radio.radio().reference + " reference",
             "check the 10 MHz cable and its level");
    }
    if (on_gps(&radio) && !happens_within(patience_s, host, [&] { return radio.gps_locked(); })) {
        fail(radio, Step::lock, "has no GPS lock",
             "give its antenna a view of the sky, and some minutes");
    }
}

[[noreturn]] void fail_without_pps(const SiteRadio& radio) {
    fail(radio, Step::pps, "sees no PPS", "check the PPS cable and its source");
}

/// Reads each radio's time at its last PPS edge, all within one second. A slow GPS sensor can leave
/// the host anywhere in that second.
std::vector<Timestamp> last_edges(const std::vector<SiteRadio*>& radios, SiteRadio& leader,
                                  HostClock& host) {
    std::vector<Timestamp> edges;
    for (int tries = 0; tries < 3; ++tries) {
        const Timestamp first = leader.time_last_pps();
        host.wait(kAfterEdge_s);
        edges.clear();
        for (SiteRadio* radio : radios) {
            edges.push_back(radio->time_last_pps());
        }
        if (leader.time_last_pps() == first) {
            break;
        }
    }
    return edges;
}

void await_edge(SiteRadio& radio, HostClock& host) {
    const Timestamp last = radio.time_last_pps();
    if (!happens_within(kPpsPatience_s, host, [&] { return radio.time_last_pps() != last; })) {
        fail_without_pps(radio);
    }
}

void set_on_one_edge(const std::vector<SiteRadio*>& radios, HostClock& host) {
    const auto gps = std::ranges::find_if(radios, on_gps);
    SiteRadio& leader = gps != radios.end() ? **gps : *radios.front();
    await_edge(leader, host);
    const Timestamp edge((gps != radios.end() ? leader.gps_time_s() : host.now().seconds()) + 1,
                         0.0);
    std::vector<Timestamp> before;
    for (SiteRadio* radio : radios) {
        before.push_back(radio->time_last_pps());
        radio->set_time_next_pps(edge);
    }
    // The second edge is the first that every family latches on the new time.
    host.wait(2.0);
    const std::vector<Timestamp> latched = last_edges(radios, leader, host);
    const Timestamp expected = latched[std::ranges::find(radios, &leader) - radios.begin()];
    for (std::size_t i = 0; i < radios.size(); ++i) {
        constexpr double kLatchSlack_s = 1e-6;
        if (std::abs(latched[i] - expected) <= kLatchSlack_s &&
            std::abs(std::remainder(latched[i] - edge, 1.0)) <= kLatchSlack_s) {
            continue;
        }
        if (latched[i] == before[i]) {
            fail_without_pps(*radios[i]);
        }
        fail(*radios[i], Step::pps,
             radios[i] == &leader
                 ? "counts no whole seconds between its PPS edges"
                 : "did not take its time from the same PPS edge as that of " + leader.name(),
             "feed every radio the same PPS, locked to their 10 MHz, and see that the network's "
             "round trips to all of them add up to under 0.3 s");
    }
}

}  // namespace

void set_clocks(const std::vector<SiteRadio*>& radios, HostClock& host, double lock_patience_s) {
    std::vector<SiteRadio*> referenced;
    for (SiteRadio* radio : radios) {
        if (radio->reference() != air::ClockKind::free) {
            await_lock(*radio, host, lock_patience_s);
            referenced.push_back(radio);
        }
    }
    if (!referenced.empty()) {
        set_on_one_edge(referenced, host);
    }
    for (SiteRadio* radio : radios) {
        if (radio->reference() == air::ClockKind::free) {
            radio->set_time_now(host.now());
        }
    }
}

}  // namespace securend::controller
