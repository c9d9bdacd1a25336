// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/uhd/site_radio.h"

namespace securend::controller {

/// Joins the two ends of a relay, wherever they are, and keeps count of what they carry. The
/// bursts themselves never pass the controller.
class SdrRelay {
public:
    SdrRelay(std::string name, SiteRadio& first, SiteRadio& second)
        : ends_{&first, &second}, status_{std::move(name)} {}

    /// Call it when the ends have started, and again when one has come back. Throws RadioError.
    void join_ends();
    bool is_at(const SiteHandle& site) const;

    void update(const scenario::Relay& relay);

    /// On a virtual air: waits until each end has dealt with what the other one has heard.
    void await_bursts();

    /// Takes in what the ends have carried. Call it after each step.
    void take_stock();

    std::vector<RelayedBurst> take_relayed_bursts();
    const RelayStatus& status() const { return status_; }

private:
    void link_across_hosts();
    void tell_ends();

    std::array<SiteRadio*, 2> ends_;
    std::array<bool, 2> carrying_{};
    double delay_s_ = 0.0;
    /// For each end, this is the number of the last burst that it heard and that needs no more
    /// waiting for.
    std::array<std::uint64_t, 2> awaited_{};
    std::vector<RelayedBurst> bursts_;
    RelayStatus status_;
};

}  // namespace securend::controller
