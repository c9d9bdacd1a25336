// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// Several readers share these limits on a file's size. docs/files.md lists every limit.
namespace securend {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20U;

inline constexpr std::size_t kLargestScenarioBytes = 4 * kMebibyte;
/// This limits a calibration, and a run's run.json.
inline constexpr std::size_t kLargestJsonBytes = 256 * kMebibyte;
inline constexpr std::size_t kLargestSweepTableBytes = 512 * kMebibyte;

}  // namespace securend
