// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// The limits that several readers share. docs/files.md lists every limit.
namespace securend {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20U;

inline constexpr std::size_t kLargestScenarioBytes = 4 * kMebibyte;
/// A calibration, or a run's run.json.
inline constexpr std::size_t kLargestJsonBytes = 256 * kMebibyte;
inline constexpr std::size_t kLargestSweepTableBytes = 512 * kMebibyte;

}  // namespace securend
