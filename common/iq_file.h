// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace securend {

/// Lists the datatypes that IqFile reads, by their SigMF names.
std::vector<std::string> iq_datatype_names();

/// Reads a headerless file of interleaved I and Q. Integers are scaled so that full scale is 1.
class IqFile {
public:
    /// Throws InputError for an unknown datatype or a file that cannot be read. The last
    /// `trailing_bytes` of the file are not samples.
    IqFile(const std::filesystem::path& path, const std::string& datatype,
           std::uint64_t trailing_bytes = 0);

    std::uint64_t whole_samples() const { return bytes_ / (2 * part_bytes_); }

    /// Tells whether the file ends in the middle of a sample.
    bool is_truncated() const { return bytes_ % (2 * part_bytes_) != 0; }

    /// Reads `count` samples from sample `first` on, or fewer at the end of the file.
    std::vector<std::complex<float>> read(std::uint64_t first, std::size_t count);

private:
    std::filesystem::path path_;
    std::ifstream file_;
    std::uint64_t bytes_ = 0;
    std::size_t part_bytes_ = 0;
    bool big_endian_ = false;
    bool is_float_;
};

}  // namespace securend
