// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/ranging_log.h"

#include "calibration/log_columns.h"
#include "common/input_error.h"
#include "common/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <unordered_map>
#include <utility>

namespace securend::calibration {
namespace {

constexpr std::size_t kLargestLogBytes = 1024 * kMebibyte;
constexpr std::size_t kLinesListed = 5;
constexpr double kLongestM = 1e9;
constexpr std::string_view kSummary = "a summary, not a range";
constexpr std::string_view kComment = "a comment";
constexpr std::string_view kTooWide =
    "more fields than the header has; decimal commas need semicolons between the fields";

struct Range {
    double true_m = 0;
    double error_m = 0;
    std::size_t label = 0;  ///< This indexes FileRanges::labels, where 0 stands for no label.
};

struct FileRanges {
    std::vector<Range> ranges;
    std::vector<std::string> labels{""};
    std::vector<SkippedRows> skipped;
};

/// Recognises labels such as "Total", "Distance Mean" or "Std. dev.:", but not "max-d10".
bool names_a_summary(std::string_view label) {
    constexpr std::array<std::string_view, 21> kWords{
        "mean",  "average",  "avg",       "median", "std",   "stdev",   "stddev",
        "sd",    "variance", "deviation", "min",    "max",   "minimum", "maximum",
        "total", "totals",   "subtotal",  "sum",    "count", "rms",     "rmse"};
    if (label.find_first_of("0123456789") != std::string_view::npos) {
        return false;
    }
    const std::string text = lower_case(label);
    for (std::size_t from = 0; from < text.size();) {
        const std::size_t to =
            std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz", from), text.size());
        if (std::ranges::count(kWords, std::string_view(text).substr(from, to - from)) > 0) {
            return true;
        }
        from = to + 1;
    }
    return false;
}

class RowCollector {
public:
    RowCollector(CsvReader& reader, const LogColumns& columns, std::string file, double true_m)
        : reader_(reader), columns_(columns), file_(std::move(file)), true_m_(true_m) {}

    FileRanges collect() && {
        while (reader_.next_row()) {
            take_row();
        }
        // A label such as "max range" that heads many rows in a run names a placement.
        std::vector<bool> is_summary(result_.ranges.size());
        for (const auto& [label, rows] : suspects_) {
            const auto adjacent = [](const auto& a, const auto& b) {
                return a.first + 1 == b.first;
            };
            if (std::ranges::adjacent_find(rows, adjacent) == rows.end()) {
                for (const auto& [index, line] : rows) {
                    is_summary[index] = true;
                    skip(kSummary, line);
                }
            }
        }
        std::size_t kept = 0;
        for (std::size_t i = 0; i < is_summary.size(); ++i) {
            result_.ranges[kept] = result_.ranges[i];
            kept += is_summary[i] ? 0 : 1;
        }
        result_.ranges.resize(kept);
        return std::move(result_);
    }

private:
    void skip(std::string_view reason, std::size_t line) {
        auto found = std::ranges::find(result_.skipped, reason, &SkippedRows::reason);
        if (found == result_.skipped.end()) {
            found = result_.skipped.insert(found, {file_, std::string(reason)});
        }
        ++found->count;
        found->first_lines.insert(std::ranges::upper_bound(found->first_lines, line), line);
        found->first_lines.resize(std::min(found->count, kLinesListed));
    }

    /// Sets `fault` when the field holds no distance.
    double distance_m(const DistanceColumn& column, std::string& fault) {
        const std::optional<double> value = reader_.number(column.index, column.unit.symbol);
        if (value && std::abs(*value * column.unit.metres) <= kLongestM) {
            return *value * column.unit.metres;
        }
        const char* cause = value ? "is too large for a distance" : "is not a finite number";
        fault = fmt::format("'{}' {}", reader_.header()[column.index],
                            reader_.field(column.index).empty() ? "is empty" : cause);
        return 0;
    }

    std::size_t label_of_row(double true_m) {
        const std::string_view label = columns_.placement ? reader_.field(*columns_.placement) : "";
        const Range* previous = result_.ranges.empty() ? nullptr : &result_.ranges.back();
        if (label.empty()) {
            // A merged cell is saved in its first row alone.
            return previous != nullptr && previous->true_m == true_m ? previous->label : 0;
        }
        const auto [entry, is_new] =
            label_ids_.try_emplace(lower_case(label), result_.labels.size());
        if (is_new) {
            result_.labels.emplace_back(label);
        }
        return entry->second;
    }

    void take_row() {
        std::size_t first = 0;
        while (reader_.field(first).empty()) {
            ++first;
        }
        const std::string_view lead = reader_.field(first);
        const bool suspect = names_a_summary(lead);
        const std::size_t usual_width = std::exchange(previous_width_, reader_.field_count());

        std::string fault;
        const double measured_m = distance_m(columns_.measured, fault);
        const double true_m = columns_.truth ? distance_m(*columns_.truth, fault) : true_m_;
        if (reader_.field_count() > reader_.header().size()) {
            fault = kTooWide;
        } else if (reader_.row_lacks_line_end() && reader_.field_count() < usual_width &&
                   fault.empty()) {
            fault = "cut off at the end of the file";
        } else if (true_m < 0) {
            fault = "the true distance is negative";
        }
        // "#3" can name a placement.
        const bool labelled = columns_.placement == 0 && fault.empty() && !lead.starts_with("# ");
        if (reader_.row_is_comment() && !labelled) {
            skip(kComment, reader_.line());
        } else if (!fault.empty()) {
            skip(suspect ? kSummary : fault, reader_.line());
        } else {
            if (suspect) {
                suspects_[std::string(lead)].emplace_back(result_.ranges.size(), reader_.line());
            }
            result_.ranges.push_back({true_m, measured_m - true_m, label_of_row(true_m)});
        }
    }

    CsvReader& reader_;
    const LogColumns& columns_;
    std::string file_;
    double true_m_;
    FileRanges result_;
    std::size_t previous_width_ = 0;
    std::unordered_map<std::string, std::size_t> label_ids_;
    /// This holds, by label, the index and line of each usable row that may be a summary.
    std::map<std::string, std::vector<std::pair<std::size_t, std::size_t>>> suspects_;
};

/// Gives the least true distance of each inferred placement. A truth that changes from row to row
/// comes from a moving or jittering reference, and then near distances count as one placement.
std::vector<double> placement_starts_m(const std::vector<Range>& ranges) {
    std::vector<double> runs;
    for (const Range& range : ranges) {
        if (runs.empty() || runs.back() != range.true_m) {
            runs.push_back(range.true_m);
        }
    }
    std::ranges::sort(runs);
    const bool steady = ranges.size() >= 5 * runs.size();
    const double width_m = steady ? 0 : std::max(0.05, (runs.back() - runs.front()) / 100);
    std::vector<double> starts;
    for (const double true_m : runs) {
        if (starts.empty() || true_m > starts.back() + width_m) {
            starts.push_back(true_m);
        }
    }
    return starts;
}

/// A label stands for one placement across files only where its true distance is the same too.
using KnownPlacements = std::map<std::pair<std::string, double>, std::size_t>;

void add_placements(RangingLog& log, KnownPlacements& known, const FileRanges& file,
                    const std::string& file_name) {
    constexpr std::size_t kUnset = SIZE_MAX;
    const std::vector<double> starts = placement_starts_m(file.ranges);
    std::vector<std::size_t> by_label(file.labels.size(), kUnset);
    std::vector<std::size_t> by_distance(starts.size(), kUnset);
    for (const auto& [true_m, error_m, label] : file.ranges) {
        std::size_t& place =
            label > 0 ? by_label[label]
                      : by_distance
                            .begin()[std::ranges::upper_bound(starts, true_m) - starts.begin() - 1];
        if (place == kUnset) {
            place = log.names.size();
            if (label > 0) {
                place = known.try_emplace({lower_case(file.labels[label]), true_m}, place)
                            .first->second;
            }
        }
        if (place == log.names.size()) {
            log.names.push_back(label > 0 ? file.labels[label]
                                          : fmt::format("{} at {:g} m", file_name, true_m));
            log.errors_m.emplace_back();
            log.mean_true_m.push_back(0);
        }
        log.errors_m[place].push_back(error_m);
        log.mean_true_m[place] +=
            (true_m - log.mean_true_m[place]) / static_cast<double>(log.errors_m[place].size());
        log.true_span_m = {std::min(log.true_span_m.low, true_m),
                           std::max(log.true_span_m.high, true_m)};
    }
}

void judge_skipped(RangingLog& log, const FileRanges& rows, const std::string& file) {
    const SkippedRows* commonest = nullptr;
    std::size_t faulty = 0;
    for (const SkippedRows& skipped : rows.skipped) {
        if (skipped.reason != kSummary && skipped.reason != kComment) {
            faulty += skipped.count;
            commonest =
                commonest == nullptr || skipped.count > commonest->count ? &skipped : commonest;
        }
    }
    const std::size_t used = rows.ranges.size();
    if (commonest == nullptr && used == 0) {
        throw InputError(file, 0, "there are no ranges below the header");
    }
    if (commonest == nullptr) {
        return;
    }
    // Where commas split most numbers, the rows that seem whole cannot be trusted either.
    if (used == 0 || (commonest->reason == kTooWide && commonest->count > used)) {
        throw InputError(file, commonest->first_lines.front(),
                         fmt::format("{} of {} rows cannot be used, as here: {}", faulty,
                                     faulty + used, commonest->reason));
    }
    if (faulty > 2 && 20 * faulty > faulty + used) {
        log.warnings.push_back(
            fmt::format("{} of the {} rows of {} were skipped. If they are failed ranges, the "
                        "false-reject rate leaves them out.",
                        faulty, faulty + used, file));
    }
}

std::string described(const DistanceColumn& column, const CsvReader& reader) {
    return fmt::format("column '{}' in {}", reader.header()[column.index], column.unit.symbol);
}

void add_file(RangingLog& log, KnownPlacements& known, const std::filesystem::path& path,
              const LogFormat& format, std::optional<double> given_true_m) {
    const std::string file = path.string();
    CsvReader reader(read_text_file(path, kLargestLogBytes, CodePage::anywhere), file,
                     known_log_columns(format), format.decimal_mark);
    const LogColumns columns = find_log_columns(reader, file, format);
    if (columns.truth && given_true_m) {
        throw InputError(file, reader.header_line(),
                         fmt::format("both --true-m and column '{}' give the true distance; leave "
                                     "one out",
                                     reader.header()[columns.truth->index]));
    }
    const std::optional<double> true_m = given_true_m ? given_true_m : distance_in_name_m(path);
    if (!columns.truth && !true_m) {
        throw InputError(file, reader.header_line(),
                         reader.lack_of_column("true_m") +
                             " (give the true distance with --true-column or --true-m, or in a "
                             "file name such as 2.5m.csv)");
    }
    const FileRanges rows = RowCollector(reader, columns, file, true_m.value_or(0)).collect();
    judge_skipped(log, rows, file);
    add_placements(log, known, rows, path.filename().string());
    log.skipped.insert(log.skipped.end(), rows.skipped.begin(), rows.skipped.end());

    const char* inferred = columns.truth ? "by true distance" : "one for the file";
    log.sources.push_back(
        {.file = file,
         .rows = rows.ranges.size(),
         .measured = described(columns.measured, reader),
         .truth = columns.truth ? described(*columns.truth, reader)
                                : fmt::format("{:g} m, from {}", *true_m,
                                              given_true_m ? "--true-m" : "the file's name"),
         .placements = columns.placement
                           ? fmt::format("column '{}'", reader.header()[*columns.placement])
                           : inferred});
}

}  // namespace

RangingLog read_ranging_logs(const std::vector<std::filesystem::path>& paths,
                             const LogFormat& format) {
    const std::vector<double>& truths = format.true_m;
    if (truths.size() > 1 && truths.size() != paths.size()) {
        throw InputError(
            fmt::format("--true-m has {} distances for {} files; give one for each "
                        "file, or one for all",
                        truths.size(), paths.size()));
    }
    if (!std::ranges::all_of(truths, [](double m) { return m >= 0 && m <= kLongestM; })) {
        throw InputError("--true-m takes distances in metres, 0 or more");
    }
    RangingLog log{.true_span_m = {HUGE_VAL, 0}};
    KnownPlacements known;
    for (std::size_t i = 0; i < paths.size(); ++i) {
        for (std::size_t earlier = 0; earlier < i; ++earlier) {
            if (std::error_code ignored; equivalent(paths[i], paths[earlier], ignored)) {
                throw InputError(paths[i].string(), 0, "is given twice, and would count twice");
            }
        }
        add_file(log, known, paths[i], format,
                 truths.empty() ? std::nullopt : std::optional(truths[i % truths.size()]));
    }
    return log;
}

}  // namespace securend::calibration
