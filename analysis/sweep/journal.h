// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/sweep/batch.h"
#include "common/atomic_file.h"
#include "common/line_file.h"

#include <memory>

namespace securend::sweep {

/// A journal has a line for each finished batch, so a sweep that is killed loses only the batches
/// that were running.
class Journal {
public:
    /// Makes the file, or takes up what it holds. Throws InputError if another process has it, or
    /// if it is damaged or another sweep's and `if_other` refuses.
    Journal(std::filesystem::path path, const std::string& sweep, Shard shard, IfExists if_other);

    std::vector<Batch> take_saved() { return std::move(saved_); }
    void append(Batch batch);
    void remove() const { std::filesystem::remove(path_); }

private:
    /// Returns how many bytes are whole lines.
    std::size_t read_saved(const std::string& header);

    std::filesystem::path path_;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> locked_;
    std::optional<LineFile> lines_;
    std::vector<Batch> saved_;
};

}  // namespace securend::sweep
