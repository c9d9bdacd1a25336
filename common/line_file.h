// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <filesystem>
#include <string_view>

namespace securend {

/// Writes a file that grows by whole lines. Each append reaches the system at once, in one write.
class LineFile {
public:
    /// Creates the file, or opens it for appending. This and `append` throw std::system_error.
    explicit LineFile(std::filesystem::path path);
    LineFile(const LineFile&) = delete;
    LineFile& operator=(const LineFile&) = delete;
    ~LineFile();

    /// If the disk is full, the part that was written is taken back.
    void append(std::string_view lines);

private:
    std::filesystem::path path_;
    int descriptor_;
};

}  // namespace securend
