// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/radio_response.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace securend::calibration {
namespace {

using Complex = std::complex<double>;
using Gains = std::array<Complex, kResponsePoints>;

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
constexpr double kNepersPerDecibel = std::numbers::ln10 / 20;

RadioResponse unwrapped(const Gains& gains) {
    RadioResponse response;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        response.gain_db[point] = 20 * std::log10(std::max(std::abs(gains[point]), 1e-6));
        if (point > 0) {
            response.phase_deg[point] =
                response.phase_deg[point - 1] +
                std::arg(gains[point] * std::conj(gains[point - 1])) / kRadiansPerDegree;
        }
    }
    return response;
}

}  // namespace

RadioResponse& RadioResponse::add(const RadioResponse& other, double weight) {
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        gain_db[point] += weight * other.gain_db[point];
        phase_deg[point] += weight * other.phase_deg[point];
    }
    return *this;
}

FrequencyResponse RadioResponse::gains() const {
    FrequencyResponse result;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        result.emplace_back(std::exp(
            Complex(kNepersPerDecibel * gain_db[point], kRadiansPerDegree * phase_deg[point])));
    }
    return result;
}

Passband RadioResponse::passband() const {
    constexpr std::size_t kMiddle = kResponsePoints / 2;
    constexpr std::size_t kToEdge = 16;
    static_assert(response_frequency(kMiddle + kToEdge) == 0.25);
    const auto around = [&](std::size_t point) {
        return (gain_db[point - 1] + gain_db[point] + gain_db[point + 1]) / 3;
    };
    const double low_db = around(kMiddle - kToEdge);
    const double high_db = around(kMiddle + kToEdge);
    return {around(kMiddle) - (low_db + high_db) / 2, high_db - low_db};
}

ResponseWeights::ResponseWeights(const Curve& power) {
    const double total = std::reduce(power.begin(), power.end());
    std::ranges::transform(power, shares_.begin(), [&](double each) { return each / total; });
}

ResponseWeights ResponseWeights::after(const RadioResponse& filter) const {
    Curve power{};
    std::ranges::transform(
        shares_, filter.gain_db, power.begin(),
        [](double share, double gain_db) { return share * std::pow(10.0, gain_db / 10); });
    return ResponseWeights(power);
}

double ResponseWeights::mean(const Curve& curve) const {
    return std::inner_product(shares_.begin(), shares_.end(), curve.begin(), 0.0);
}

double ResponseWeights::delay_samples(const RadioResponse& response) const {
    double centre = 0.0;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        centre += shares_[point] * response_frequency(point);
    }
    double slope = 0.0;
    double spread = 0.0;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        const double offset = response_frequency(point) - centre;
        slope += shares_[point] * offset * response.phase_deg[point];
        spread += shares_[point] * offset * offset;
    }
    return -slope / spread / 360;
}

RadioResponse ResponseWeights::centred(RadioResponse response) const {
    const double delay = delay_samples(response);
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        response.phase_deg[point] += 360 * delay * response_frequency(point);
    }
    for (Curve* curve : {&response.gain_db, &response.phase_deg}) {
        const double level = mean(*curve);
        std::ranges::for_each(*curve, [&](double& value) { value -= level; });
    }
    return response;
}

double ResponseWeights::distortion(const RadioResponse& response) const {
    const RadioResponse shape = centred(response);
    Curve squares{};
    std::ranges::transform(
        shape.gain_db, shape.phase_deg, squares.begin(), [](double gain_db, double phase_deg) {
            return std::norm(Complex(kNepersPerDecibel * gain_db, kRadiansPerDegree * phase_deg));
        });
    return std::sqrt(mean(squares));
}

RadioResponse ResponseWeights::average(std::span<const FrequencyResponse> frames) const {
    Gains sum{};
    for (const FrequencyResponse& frame : frames) {
        // Each frame has a phase and a timing error of its own. Against the sum so far, the error
        // shows as a turn of phase from each point to the next.
        Gains products{};
        Complex turn;
        for (std::size_t point = 0; point < kResponsePoints; ++point) {
            products[point] = shares_[point] * Complex(frame.at(point)) * std::conj(sum[point]);
            turn += point > 0 ? products[point] * std::conj(products[point - 1]) : Complex();
        }
        const auto undo = [step = std::arg(turn)](std::size_t point) {
            return std::polar(1.0, -step * static_cast<double>(point));
        };
        Complex overlap;
        for (std::size_t point = 0; point < kResponsePoints; ++point) {
            overlap += products[point] * undo(point);
        }
        const Complex phase = std::polar(1.0, -std::arg(overlap));
        for (std::size_t point = 0; point < kResponsePoints; ++point) {
            sum[point] += Complex(frame[point]) * undo(point) * phase;
        }
    }
    return unwrapped(sum);
}

}  // namespace securend::calibration
