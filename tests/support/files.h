// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <optional>
#include <stdexcept>
#include <string>

namespace securend::testing {

/// A folder of the test's own, removed with it.
class ScratchFolder {
public:
    ScratchFolder() {
        std::string pattern = std::filesystem::temp_directory_path() / "securend-test-XXXXXX";
        if (mkdtemp(pattern.data()) == nullptr) {
            throw std::runtime_error("cannot make " + pattern);
        }
        path_ = pattern;
    }
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::filesystem::path& path() const { return path_; }
    std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

    std::filesystem::path write(const std::string& name, const std::string& content) const {
        std::ofstream(path_ / name, std::ios::binary) << content;
        return path_ / name;
    }

private:
    std::filesystem::path path_;
};

inline std::string content_of(const std::filesystem::path& path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

inline constexpr const char* kNoDatasets = "SECUREND_DATASETS does not hold the public data";

/// A file or folder of the public measurements, if they are at hand.
inline std::optional<std::filesystem::path> dataset(const std::string& name) {
    const char* root = std::getenv("SECUREND_DATASETS");  // NOLINT(concurrency-mt-unsafe)
    if (root == nullptr || !std::filesystem::exists(std::filesystem::path(root) / name)) {
        return std::nullopt;
    }
    return std::filesystem::path(root) / name;
}

}  // namespace securend::testing
