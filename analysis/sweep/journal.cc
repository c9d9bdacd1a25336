// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/journal.h"

#include "common/json_fields.h"
#include "common/line_reader.h"

#include <sys/file.h>

#include <cerrno>

namespace securend::sweep {
namespace {

constexpr std::size_t kJournalFormat = 1;

struct Schema {
    static void fields(Rules& value, auto& field) { describe(value, field); }
    static void fields(Range& value, auto& field) { describe_range(value, field); }
    static void fields(Counts& value, auto& field) {
        field("verdicts", value.verdicts);
        field("reasons", value.reasons);
        field("errors_um", value.errors_um);
        field("ranges", value.ranges);
    }
    static void fields(Batch& value, auto& field) {
        field("point", value.point);
        field("batch", value.number);
        field("rules", value.rules);
        field("counts", value.counts);
    }
};

}  // namespace

Journal::Journal(std::filesystem::path path, const std::string& sweep, Shard shard,
                 IfExists if_other)
    : path_(std::move(path)), locked_(std::fopen(path_.c_str(), "ae"), std::fclose) {
    if (!locked_) {
        throw InputError(path_.string(), 0,
                         "cannot be written: " + std::generic_category().message(errno));
    }
    // Some cluster file systems have no locks, and that is no reason to stop.
    if (::flock(fileno(locked_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw InputError(path_.string(), 0,
                         "another sweep is writing it; give each shard its own --out");
    }
    const std::string header = json::text_of({{"format", kJournalFormat},
                                              {"kind", "sweep-progress"},
                                              {"sweep", sweep},
                                              {"shard", shard.number},
                                              {"shards", shard.count}},
                                             -1);
    std::size_t whole_bytes = 0;
    try {
        whole_bytes = read_saved(header);
    } catch (const InputError& error) {
        if (if_other == IfExists::refuse) {
            throw InputError(std::string(error.what()) + "; --force discards it and starts over");
        }
        saved_.clear();
    }
    std::filesystem::resize_file(path_, whole_bytes);
    lines_.emplace(path_);
    if (whole_bytes == 0) {
        lines_->append(header);
    }
}

std::size_t Journal::read_saved(const std::string& header) {
    LineReader lines(path_);
    std::size_t whole_bytes = 0;
    while (const std::optional<std::string_view> line = lines.next()) {
        const bool is_first = whole_bytes == 0;
        const bool is_cut = lines.lacks_line_end();
        if (is_first && !header.starts_with(std::string(*line) + (is_cut ? "" : "\n"))) {
            throw InputError(lines.file(), 0,
                             "holds the progress of another sweep: the scenario, its files, an "
                             "option or the version differs");
        }
        if (is_cut) {
            break;
        }
        if (!is_first) {
            const json::Reader<Schema> reader{lines.file(), lines.line()};
            reader.read(json::parsed(*line, reader.file, reader.line), "", saved_.emplace_back());
        }
        whole_bytes = lines.end_offset();
    }
    return whole_bytes;
}

void Journal::append(Batch batch) {
    lines_->append(json::text_of(json::written<Schema>(batch), -1));
}

}  // namespace securend::sweep
