// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/response_fit.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>

namespace securend::calibration {

std::optional<RadioResponse> response_of_room(const std::map<Route, RadioResponse>& measured,
                                              Route pair) {
    const auto [one, other] = pair;
    if (!measured.contains({one, one}) || !measured.contains({other, other})) {
        return std::nullopt;
    }
    return RadioResponse()
        .add(measured.at({one, other}), 0.5)
        .add(measured.at({other, one}), 0.5)
        .add(measured.at({one, one}), -0.5)
        .add(measured.at({other, other}), -0.5);
}

std::vector<FittedResponses> fit_responses(std::size_t radios,
                                           const std::map<Route, RadioResponse>& measured,
                                           const ResponseWeights& weights) {
    std::map<Route, RadioResponse> links = measured;
    std::erase_if(links, [](const auto& link) { return link.first.first == link.first.second; });
    RadioResponse typical;
    for (const auto& [route, response] : links) {
        typical.add(weights.centred(response), 1 / static_cast<double>(links.size()));
    }
    const ResponseWeights received = weights.after(typical);

    // Row 2i is radio i's transmitter and row 2i + 1 its receiver. The ridge shares evenly between
    // the two what no link can separate.
    constexpr auto kPoints = static_cast<Eigen::Index>(kResponsePoints);
    const auto unknowns = static_cast<Eigen::Index>(2 * radios);
    Eigen::MatrixXd normal = 1e-9 * Eigen::MatrixXd::Identity(unknowns, unknowns);
    Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(unknowns, 2 * kPoints);
    for (const auto& [route, response] : links) {
        const RadioResponse shape = received.centred(response);
        const std::array rows{static_cast<Eigen::Index>(2 * route.first),
                              static_cast<Eigen::Index>(2 * route.second + 1)};
        for (const Eigen::Index row : rows) {
            normal(row, rows[0]) += 1;
            normal(row, rows[1]) += 1;
            for (Eigen::Index point = 0; point < kPoints; ++point) {
                sums(row, point) += shape.gain_db[point];
                sums(row, kPoints + point) += shape.phase_deg[point];
            }
        }
    }
    const Eigen::MatrixXd solution = normal.llt().solve(sums);

    const auto response_in = [&](std::size_t row) {
        // Four decimals are far below the noise, and keep the file readable.
        const auto rounded = [&](Eigen::Index column) {
            return std::round(1e4 * solution(static_cast<Eigen::Index>(row), column)) / 1e4;
        };
        RadioResponse response;
        for (Eigen::Index point = 0; point < kPoints; ++point) {
            response.gain_db[point] = rounded(point);
            response.phase_deg[point] = rounded(kPoints + point);
        }
        return response;
    };
    std::vector<FittedResponses> fitted;
    fitted.reserve(radios);
    for (std::size_t radio = 0; radio < radios; ++radio) {
        fitted.push_back({response_in(2 * radio), response_in(2 * radio + 1)});
    }
    return fitted;
}

}  // namespace securend::calibration
