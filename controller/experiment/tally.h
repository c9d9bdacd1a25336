// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"

#include <array>
#include <cmath>
#include <map>

namespace securend::controller {

/// Sums up the decisions of one verifier about one peer, under one protocol.
struct Tally {
    std::string protocol;
    std::string verifier;
    std::string peer;
    /// The counts are indexed by Verdict.
    std::array<std::uint64_t, 3> verdicts{};
    std::map<std::string, std::uint64_t> reasons;
    /// This many of the decisions measured a distance.
    std::uint64_t measured = 0;
    double mean_distance_m = 0.0;
    /// This is the sum of squared deviations from the mean, by Welford's method.
    double squares_m2 = 0.0;

    void add(protocol::Verdict verdict, const std::string& reason,
             std::optional<double> distance_m) {
        ++verdicts.at(static_cast<std::size_t>(verdict));
        ++reasons[reason];
        if (distance_m) {
            const double step_m = *distance_m - mean_distance_m;
            mean_distance_m += step_m / static_cast<double>(++measured);
            squares_m2 += step_m * (*distance_m - mean_distance_m);
        }
    }

    std::uint64_t accepts() const { return verdicts[0]; }
    std::uint64_t decisions() const { return verdicts[0] + verdicts[1] + verdicts[2]; }

    /// The standard deviation of the distances needs two of them.
    std::optional<double> deviation_m() const {
        return measured > 1
                   ? std::optional(std::sqrt(squares_m2 / static_cast<double>(measured - 1)))
                   : std::nullopt;
    }
};

/// Keeps a tally for each protocol and ordered pair, in the order of their first decisions.
class Tallies {
public:
    void add(const protocol::Decision& decision) {
        const auto [place, is_new] =
            places_.try_emplace({decision.protocol, decision.verifier, decision.peer}, all_.size());
        if (is_new) {
            all_.push_back({decision.protocol, decision.verifier, decision.peer});
        }
        all_[place->second].add(decision.verdict, decision.reason, decision.distance_m);
    }

    const std::vector<Tally>& all() const { return all_; }

private:
    std::vector<Tally> all_;
    std::map<std::array<std::string, 3>, std::size_t> places_;
};

}  // namespace securend::controller
