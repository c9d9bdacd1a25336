// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/delay_fit.h"

#include "calibration/rates.h"

#include <Eigen/Eigenvalues>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>

namespace securend::calibration {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using PairKey = std::tuple<Way, std::size_t, std::size_t>;

constexpr double kLeastNoiseNs = 1e-4;
constexpr double kWildDeviations = 5;
constexpr double kDeviationsPerMad = 1.4826;
/// A pair's own scatter is mixed with that of all pairs, as if by this many more observations.
constexpr double kBorrowedCount = 4;

PairKey key_of(Way way, std::size_t from, std::size_t to) {
    return way == Way::two_way && to < from ? PairKey{way, to, from} : PairKey{way, from, to};
}

/// The unknowns are tx and rx of the first radio, then of the second, and so on.
VectorXd coefficients(const PairKey& key, std::size_t radio_count) {
    const auto [way, from, to] = key;
    VectorXd row = VectorXd::Zero(static_cast<Index>(2 * radio_count));
    const double share = way == Way::one_way ? 1 : 0.5;
    row[static_cast<Index>(2 * from)] += share;
    row[static_cast<Index>(2 * to + 1)] += share;
    row[static_cast<Index>(2 * to)] += 1 - share;
    row[static_cast<Index>(2 * from + 1)] += 1 - share;
    return row;
}

/// Takes the lower of two middle values, since an outlier is late more often than early.
double median_of(std::vector<double> values) {
    if (values.empty()) {
        return 0;
    }
    const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
    std::ranges::nth_element(values, middle);
    return *middle;
}

/// This gathers all observations of one pair of radios by one way of ranging.
struct PairReadings {
    std::vector<std::size_t> members;
    double mean_ns = 0;
    double kept = 0;
    double squares = 0;
    double variance_of_mean = 1;
    bool left_out = false;
};
using ReadingsByPair = std::map<PairKey, PairReadings>;

/// Averages each pair without its outliers. It gives false when the data does not show the noise.
bool average(ReadingsByPair& by_pair, const std::vector<DelayObservation>& observations,
             std::vector<bool>& wild) {
    std::map<PairKey, double> own_mads;
    std::vector<double> all_offsets;
    for (auto& [key, readings] : by_pair) {
        std::vector<double> values;
        values.reserve(readings.members.size());
        for (const std::size_t i : readings.members) {
            values.push_back(observations[i].excess_ns);
        }
        readings.mean_ns = median_of(values);
        for (double& value : values) {
            value = std::abs(value - readings.mean_ns);
        }
        values.erase(std::ranges::min_element(values));  // The median itself shows no scatter.
        all_offsets.insert(all_offsets.end(), values.begin(), values.end());
        own_mads[key] = values.size() >= 4 ? median_of(values) : 0;
    }
    const double common_mad = median_of(all_offsets);

    double squares = 0;
    double degrees = 0;
    for (auto& [key, readings] : by_pair) {
        const double mad = std::max({own_mads[key], common_mad, kLeastNoiseNs});
        // The scatter of a few observations is itself uncertain, so they get more room.
        const double room = 1 + 10 / (1 + static_cast<double>(readings.members.size()));
        double sum = 0;
        for (const std::size_t i : readings.members) {
            const double offset = observations[i].excess_ns - readings.mean_ns;
            wild[i] = std::abs(offset) > kWildDeviations * kDeviationsPerMad * mad * room;
            if (!wild[i]) {
                ++readings.kept;
                sum += offset;
                readings.squares += offset * offset;
            }
        }
        readings.mean_ns += sum / readings.kept;
        readings.squares = std::max(0.0, readings.squares - sum * sum / readings.kept);
        squares += readings.squares;
        degrees += readings.kept - 1;
    }
    if (degrees == 0) {
        return false;
    }
    const double common = std::max(squares / degrees, kLeastNoiseNs * kLeastNoiseNs);
    for (auto& [key, readings] : by_pair) {
        readings.variance_of_mean = (readings.squares + kBorrowedCount * common) /
                                    (readings.kept - 1 + kBorrowedCount) / readings.kept;
    }
    return true;
}

struct Solution {
    VectorXd delays;
    MatrixXd covariance;
    MatrixXd unseen;  ///< Its columns span what no observation sees.
    double chi_square = 0;
    double degrees = 0;
};

Solution solve(const ReadingsByPair& by_pair, std::size_t radio_count) {
    const auto size = static_cast<Index>(2 * radio_count);
    MatrixXd shape = MatrixXd::Zero(size, size);
    MatrixXd normal = MatrixXd::Zero(size, size);
    VectorXd sums = VectorXd::Zero(size);
    Solution solution;
    for (const auto& [key, readings] : by_pair) {
        if (!readings.left_out) {
            const VectorXd row = coefficients(key, radio_count);
            const MatrixXd outer = row * row.transpose();
            shape += outer;
            normal += outer / readings.variance_of_mean;
            sums += row * (readings.mean_ns / readings.variance_of_mean);
            ++solution.degrees;
        }
    }
    // The rank comes from the unweighted problem, where a noisy pair cannot pass for a missing one.
    const Eigen::SelfAdjointEigenSolver<MatrixXd> of_shape(shape);
    const Index rank = (of_shape.eigenvalues().array() > 1e-9).count();
    solution.unseen = of_shape.eigenvectors().leftCols(size - rank);
    const Eigen::SelfAdjointEigenSolver<MatrixXd> of_normal(normal);
    const MatrixXd basis = of_normal.eigenvectors().rightCols(rank);
    const MatrixXd scaled = basis * of_normal.eigenvalues().tail(rank).cwiseInverse().asDiagonal();
    solution.covariance = scaled * basis.transpose();
    solution.delays = solution.covariance * sums;
    solution.degrees -= static_cast<double>(rank);
    for (const auto& [key, readings] : by_pair) {
        const double misfit =
            readings.mean_ns - coefficients(key, radio_count).dot(solution.delays);
        solution.chi_square += readings.left_out ? 0 : misfit * misfit / readings.variance_of_mean;
    }
    return solution;
}

/// Finds the pair that alone explains the misfit, if the others can single it out.
PairReadings* odd_one_out(ReadingsByPair& by_pair, const Solution& solution,
                          std::size_t radio_count, bool noise_known) {
    PairReadings* worst = nullptr;
    double most = 0;
    double next_most = 0;
    for (auto& [key, readings] : by_pair) {
        const VectorXd row = coefficients(key, radio_count);
        const double variance = readings.variance_of_mean - row.dot(solution.covariance * row);
        if (!readings.left_out && variance > 1e-6 * readings.variance_of_mean) {
            const double explained =
                std::pow(readings.mean_ns - row.dot(solution.delays), 2) / variance;
            next_most = std::max(next_most, std::min(most, explained));
            worst = explained > most ? &readings : worst;
            most = std::max(most, explained);
        }
    }
    if (solution.degrees < 2 || next_most > 0.99 * most) {
        return nullptr;
    }
    const double rest = (solution.chi_square - most) / (solution.degrees - 1);
    const double chance = 0.01 / static_cast<double>(by_pair.size());
    const double limit =
        std::max({rest * fisher_exceeded_with(chance, 1, solution.degrees - 1),
                  std::pow(kWildDeviations * (noise_known ? 1 : kLeastNoiseNs), 2)});
    return most > limit ? worst : nullptr;
}

DelayEstimate estimate_of(const VectorXd& row, const Solution& solution, double variance_scale) {
    // A row has at most four entries, and there is one for every pair of radios.
    std::vector<Index> used;
    for (Index i = 0; i < row.size(); ++i) {
        if (row[i] != 0) {
            used.push_back(i);
        }
    }
    const VectorXd shares = row(used);
    const bool determined = (shares.transpose() * solution.unseen(used, Eigen::all)).norm() < 1e-6;
    const double variance = shares.dot(solution.covariance(used, used) * shares) * variance_scale;
    return {row.dot(solution.delays), determined ? std::sqrt(variance) : HUGE_VAL, determined};
}

std::string name_of(const PairDelay& pair, const std::vector<std::string>& names) {
    return fmt::format("{} {} {}", names[pair.from], pair.way == Way::one_way ? "to" : "and",
                       names[pair.to]);
}

std::vector<std::string> limits_of(const DelayFit& fit, const std::vector<std::string>& names) {
    const bool one_way = std::ranges::any_of(fit.pairs, [](const PairDelay& pair) {
        return pair.way == Way::one_way && pair.observations > 0;
    });
    std::vector<std::string> limits{
        one_way ? "One-way times cannot separate a radio's transmit and receive delays from its "
                  "clock's offset. One-way corrections include the offsets, and hold only while "
                  "those stay the same."
                : "Two-way ranges cannot separate a radio's transmit delay from its receive "
                  "delay, so they do not calibrate beacons."};
    std::string open;
    for (std::size_t i = 0; i < names.size(); ++i) {
        const bool measured = std::ranges::any_of(
            fit.pairs, [&](const PairDelay& pair) { return pair.from == i || pair.to == i; });
        if (!measured) {
            limits.push_back(fmt::format("Nothing was measured with {}.", names[i]));
        } else if (!fit.radios[i].loop.determined) {
            open += (open.empty() ? "" : ", ") + names[i];
        }
    }
    if (!open.empty()) {
        limits.push_back(fmt::format(
            "The loop delays of {} are not known one by one; that takes three radios that all "
            "measure each other. The corrections of the measured pairs hold all the same.",
            open));
    }
    return limits;
}

std::vector<std::string> warnings_of(const DelayFit& fit, const std::vector<std::string>& names,
                                     bool pairs_disagree) {
    std::vector<std::string> warnings;
    const PairDelay* worst = nullptr;
    for (const PairDelay& pair : fit.pairs) {
        if (pair.observations > 0 && pair.wild == pair.observations) {
            warnings.push_back(fmt::format(
                "The times of {} are {:.2f} ns off what the other pairs imply, and were left out. "
                "Check that distance, and look for a reflection.",
                name_of(pair, names), pair.misfit_ns));
            continue;
        }
        if (10 * pair.wild > pair.observations) {
            warnings.push_back(fmt::format(
                "{} of the {} times of {} were far from the rest, and were left out. Look for a "
                "reflection or a weak signal.",
                pair.wild, pair.observations, name_of(pair, names)));
        }
        if (worst == nullptr || std::abs(pair.misfit_ns) > std::abs(worst->misfit_ns)) {
            worst = &pair;
        }
    }
    if (pairs_disagree && worst != nullptr) {
        warnings.push_back(fmt::format(
            "The pairs disagree by more than their noise, by up to {:.2f} ns ({}), and the "
            "standard errors were widened to match. Check the distances, and look for reflections.",
            std::abs(worst->misfit_ns), name_of(*worst, names)));
    }
    return warnings;
}

void add_pair(DelayFit& fit, const PairKey& key, DelayEstimate correction,
              const ReadingsByPair& by_pair) {
    PairDelay pair{std::get<0>(key), std::get<1>(key), std::get<2>(key), correction};
    if (const auto found = by_pair.find(key); found != by_pair.end()) {
        const PairReadings& readings = found->second;
        pair.observations = readings.members.size();
        pair.misfit_ns = readings.mean_ns - correction.value_ns;
        for (const std::size_t i : readings.members) {
            fit.wild[i] = fit.wild[i] || readings.left_out;
            pair.wild += fit.wild[i] ? 1 : 0;
        }
    }
    if (pair.observations > 0 || (correction.determined && pair.from != pair.to)) {
        fit.pairs.push_back(pair);
    }
}

}  // namespace

const PairDelay* DelayFit::find(Way way, std::size_t from, std::size_t to) const {
    const auto found = std::ranges::find(pairs, key_of(way, from, to), [](const PairDelay& pair) {
        return PairKey{pair.way, pair.from, pair.to};
    });
    return found == pairs.end() ? nullptr : &*found;
}

DelayFit fit_delays(const std::vector<std::string>& radio_names,
                    const std::vector<DelayObservation>& observations, double harmless_ns) {
    const std::size_t count = radio_names.size();
    ReadingsByPair by_pair;
    for (std::size_t i = 0; i < observations.size(); ++i) {
        const auto& [way, from, to, excess_ns] = observations[i];
        if (from >= count || to >= count || !std::isfinite(excess_ns)) {
            throw std::invalid_argument("a delay observation has no such radio, or is not finite");
        }
        by_pair[key_of(way, from, to)].members.push_back(i);
    }
    if (by_pair.empty()) {
        throw std::invalid_argument("delays cannot be fitted without observations");
    }
    DelayFit fit{.wild = std::vector<bool>(observations.size())};
    const bool noise_known = average(by_pair, observations, fit.wild);
    Solution solution = solve(by_pair, count);
    while (PairReadings* odd = odd_one_out(by_pair, solution, count, noise_known)) {
        const PairKey& key =
            std::ranges::find(by_pair, odd, [](auto& readings) { return &readings.second; })->first;
        if (std::abs(odd->mean_ns - coefficients(key, count).dot(solution.delays)) <= harmless_ns) {
            break;
        }
        odd->left_out = true;
        solution = solve(by_pair, count);
    }

    const bool redundant = solution.degrees > 0;
    const double misfit = redundant ? solution.chi_square / solution.degrees : 0;
    const double unknown_noise_scale = redundant ? misfit : HUGE_VAL;
    const double scale = noise_known ? std::max(1.0, misfit) : unknown_noise_scale;
    for (std::size_t i = 0; i < count; ++i) {
        fit.radios.push_back(
            {solution.delays[static_cast<Index>(2 * i)],
             solution.delays[static_cast<Index>(2 * i + 1)],
             estimate_of(coefficients({Way::one_way, i, i}, count), solution, scale)});
    }
    for (const Way way : {Way::two_way, Way::one_way}) {
        for (std::size_t from = 0; from < count; ++from) {
            for (std::size_t to = way == Way::two_way ? from : 0; to < count; ++to) {
                const PairKey key{way, from, to};
                add_pair(fit, key, estimate_of(coefficients(key, count), solution, scale), by_pair);
            }
        }
    }
    const bool disagree = noise_known && redundant &&
                          misfit * variance_limit_factor(solution.degrees, 0.001) > 1 &&
                          std::ranges::any_of(fit.pairs, [&](const PairDelay& pair) {
                              return std::abs(pair.misfit_ns) > harmless_ns;
                          });
    fit.limits = limits_of(fit, radio_names);
    fit.warnings = warnings_of(fit, radio_names, disagree);
    return fit;
}

}  // namespace securend::calibration
