// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/rates.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

namespace securend::calibration {

Interval clopper_pearson(double events, double trials, double confidence) {
    const bool valid = events >= 0 && events <= trials && confidence > 0 && confidence < 1;
    if (!valid) {
        throw std::invalid_argument("a rate needs 0 <= events <= trials and 0 < confidence < 1");
    }
    const double tail = (1 - confidence) / 2;
    const double others = trials - events;
    // The beta quantile underflows for a tiny fraction of an event, where the limit is 0 anyway.
    constexpr double kNext = 0.01;
    return {events < kNext ? 0 : boost::math::ibeta_inv(events, others + 1, tail),
            others < kNext ? 1 : boost::math::ibetac_inv(events + 1, others, tail)};
}

double normal_exceeded_with(double probability) {
    return std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability);
}

double student_exceeded_with(double probability, double degrees_of_freedom) {
    const double tail = std::min(probability, 1 - probability);
    return std::copysign(std::sqrt(fisher_exceeded_with(2 * tail, 1, degrees_of_freedom)),
                         0.5 - probability);
}

double fisher_exceeded_with(double probability, double degrees_above, double degrees_below) {
    const double share = boost::math::ibetac_inv(degrees_above / 2, degrees_below / 2, probability);
    return degrees_below * share / (degrees_above * (1 - share));
}

double variance_limit_factor(double degrees_of_freedom, double confidence) {
    return degrees_of_freedom / (2 * boost::math::gamma_q_inv(degrees_of_freedom / 2, confidence));
}

std::string percent(double share) {
    // A share near 1 gets just enough digits to show two of what it lacks.
    const int digits = share > 0.999 && share < 1
                           ? static_cast<int>(std::ceil(1 - std::log10(1 - share) - 1e-6))
                           : 3;
    return fmt::format("{:.{}g}%", 100 * share, digits);
}

}  // namespace securend::calibration
