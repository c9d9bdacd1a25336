// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <span>
#include <vector>

namespace securend {

struct Histogram {
    /// There is one more edge than there are counts.
    std::vector<double> edges;
    std::vector<double> counts;
};

/// Counts the finite `values` in equal bins. With `bins` at 0, their number follows from the data.
Histogram histogram_of(std::span<const double> values, std::size_t bins = 0);

}  // namespace securend
